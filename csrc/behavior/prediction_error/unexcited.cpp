#include "behavior/prediction_error/unexcited.hpp"

#include <algorithm>
#include <cmath>

#include "behavior/prediction_error/sensitivity.hpp"
#include "model/frequency.hpp"
#include "model/modes.hpp"

namespace dissipa {

std::optional<Innovations> without_unseen_resonances(const Innovations& model,
                                                     const std::vector<Band>& bands) {
  if (bands.empty()) return {};
  const Schur schur = real_schur(model.plant.a);
  const Eigen::ArrayX<bool> unseen = resonates_in(bands, schur_eigenvalues(schur.form));
  if (!unseen.any()) return {};
  // Damped rather than dropped: they also shape the response at the band's edge.
  Innovations damped = model;
  damped.plant.a -= 0.1 * times(model.plant.a, spectral_projector(schur, unseen));
  return damped;
}

Matrix remove_invented_peaks(Innovations& model, const std::vector<Band>& bands,
                             const Pieces& pieces) {
  const System& plant = model.plant;
  const Index order = plant.order();
  const Index inputs = plant.inputs();
  const Index outputs = plant.outputs();
  if (bands.empty() || order == 0) return {};

  // At each frequency: the response to each state's equation, then to the inputs.
  FrequencyResponse response({plant.a, side_by_side(identity(order), plant.b), plant.c,
                              side_by_side(Matrix::Zero(outputs, order), plant.d)});
  std::vector<Matrix> unseen;  // Real parts above imaginary ones.
  Matrix products = Matrix::Zero(order + inputs, order + inputs);
  double seen_peak = 0;
  for (const double frequency : frequency_grid(eigenvalues(plant.a))) {
    const ComplexMatrix& columns = response.at(frequency);
    if (in_bands(bands, frequency)) {
      add_outer_product(products,
                        unseen.emplace_back(stacked(columns.real(), columns.imag())).transpose());
    } else {
      seen_peak = std::max(seen_peak, columns.rightCols(inputs).norm());
    }
  }
  const auto modest = [&](const Matrix& change) {
    const Matrix weights = stacked(change, identity(inputs));
    return std::all_of(unseen.begin(), unseen.end(), [&](const Matrix& columns) {
      return times(columns, weights).norm() < seen_peak / 2;
    });
  };
  Matrix change = Matrix::Zero(order, inputs);
  if (seen_peak == 0 || modest(change)) return {};

  // The response is linear in b. Find the weakest pull that will do, against what a change of b
  // does to the simulated output.
  Innovations simulated(plant);
  simulated.delays = model.delays;
  simulated.stabilize(pieces.longest());
  const Fit before = measure(simulated, pieces);
  if (!std::isfinite(before.cost)) return {};
  const Matrix information =
      normal_equations(before.model, pieces, 1500)
          .information.block(order * outputs, order * outputs, change.size(), change.size());
  for (int step = -2; step <= 5 && !modest(change); ++step) {
    const Matrix prior = products * (std::pow(4.0, step) / (seen_peak * seen_peak));
    Matrix total = information;
    for (Index j = 0; j < inputs; ++j)
      total.block(j * order, j * order, order, order) += prior.topLeftCorner(order, order);
    const Vector pull = prior.topRightCorner(order, inputs).reshaped();
    change = -solve_cholesky(ridged_cholesky(total), pull).reshaped(order, inputs);
  }
  simulated = before.model;
  simulated.plant.b += change;
  // A real plant is never quite in the model class, so chance alone is too strict a yardstick.
  const double allowed = real(change.size()) + 0.03 * real(pieces.samples() * outputs);
  if (!modest(change) || !(measure(simulated, pieces).cost <= before.cost + allowed)) return {};
  model.plant.b += change;

  const Parameters parameters(model);
  Matrix prior = Matrix::Zero(parameters.size(), parameters.size());
  for (const Matrix& parts : unseen) {
    const ComplexMatrix to_output = parts.topLeftCorner(outputs, order) +
                                    Complex(0, 1) * parts.bottomLeftCorner(outputs, order);
    add_outer_product(prior, parameters.response_changes(to_output) * (8 / seen_peak));
  }
  return prior;
}

}  // namespace dissipa
