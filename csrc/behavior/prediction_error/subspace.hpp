// Realizations from the summary alone.
#pragma once

#include "behavior/prediction_error/innovations.hpp"
#include "linalg/decompositions.hpp"
#include "record/summary.hpp"

namespace dissipa {

// The columns of a window of `depth` samples in which input j is held back by delays[j], by time
// and channel. The summary must be deeper by the longest delay.
std::vector<Index> delayed_columns(const Summary& summary, const std::vector<Index>& delays,
                                   Index depth);

// What the inputs in a window leave of its outputs is the free response, which spans the
// observability matrix; its shift invariance gives the poles (MOESP: Verhaegen and Dewilde, 1992).
// Exact on exact data, in open or closed loop, and consistent under white output noise.
class FreeResponses {
 public:
  FreeResponses(const Summary& summary, const Vector& scales, const std::vector<Index>& delays,
                Index depth);

  // The least part of an output that inputs and earlier outputs leave unexplained. Cheap.
  double least_innovation() const;
  const Vector& singular_values();
  // Needs order <= (depth - 1) * outputs.
  System realize(Index order);

 private:
  Index inputs_, outputs_, depth_;
  Matrix factor_;  // Of all inputs, then all outputs.
  Svd free_;
  Matrix forced_;  // The regression of the outputs on the inputs.
};

// A long regression on the past is a predictor, and stays consistent under feedback and any
// noise. Its state is cut down to the directions that matter most (PBSID: Chiuso, 2007).
class PredictorStates {
 public:
  // `prior` damps coefficients that the record does not excite; `whitening` weighs the outputs.
  PredictorStates(const Summary& summary, const Vector& scales, const Innovations& structure,
                  Index past, double prior);

  Index most_states() const { return to_state_.rows(); }
  Innovations realize(Index order) const;

 private:
  Innovations structure_;
  Matrix factor_;    // Of past + 1 samples.
  Matrix to_state_;  // From the past, most important state first.
};

}  // namespace dissipa
