// Prediction errors of a model on the record, with each piece's initial state and offset fitted.
#pragma once

#include <map>

#include "behavior/pieces.hpp"
#include "behavior/prediction_error/innovations.hpp"

namespace dissipa {

class Residuals {
 public:
  Residuals(const Innovations& model, const Pieces& pieces);

  struct Piece {
    Matrix data;    // [u; y]
    Matrix errors;  // Whitened; zero at samples that do not count.
    Matrix inner;   // If asked for: c x, and under it the states of the filter.
  };
  Piece of(Index piece, bool with_inner) const;

  const System& predictor() const { return predictor_; }
  // The errors' response to the initial state, sample under sample, until it has died out.
  const Matrix& transient() const { return transient_; }

 private:
  // Takes the best transient and offset off the errors, and returns that initial state.
  Vector remove_nuisance(Matrix& errors) const;

  const Innovations& model_;
  const Pieces& pieces_;
  System predictor_;
  Matrix transient_;
  std::map<Index, Matrix> normal_factors_;  // By the number of samples in a piece.
};

// A model with its verdict. Both figures are -2 log likelihood, up to a constant.
struct Fit {
  Innovations model;
  Matrix covariance;  // Of e.
  double cost = kInfinity;
  double score = kInfinity;  // The cost plus Schwarz's penalty (BIC).
};

double penalty(const Innovations& model, const Pieces& pieces);

// Measures the model and updates its whitening. A model that does not predict costs infinity.
Fit measure(Innovations model, const Pieces& pieces);

// The same after replacing the filter with the least-squares one of the best order.
Fit measure_with_best_filter(Innovations model, const Pieces& pieces);

// The plant without its noise model. Modes that do not decay are held on course by the weakest
// observer that can.
Innovations simulator(const Innovations& fitted, const Pieces& pieces);

// The RMS error of each of its outputs.
Vector simulation_errors(const Innovations& fitted, const Pieces& pieces);

}  // namespace dissipa
