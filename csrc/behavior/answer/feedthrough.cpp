#include "behavior/answer/feedthrough.hpp"

#include <cmath>

#include "record/windows.hpp"

namespace dissipa {

void allow_for_algebraic_loop(const std::vector<double>& noise_shares, Estimate& estimate) {
  const System& plant = estimate.model.plant;
  std::vector<Matrix> biases;
  bool dominant = false;
  for (Index j = 0; j < plant.inputs(); ++j) {
    const double size = plant.d.col(j).squaredNorm();
    if (size == 0 || noise_shares[j] == 0) continue;
    Matrix direction = 0 * packed(plant);
    double variance = 0;
    for (const Matrix& deviation : estimate.deviations) {
      const double relative =
          deviation.col(plant.order() + j).tail(plant.outputs()).dot(plant.d.col(j)) / size;
      direction += relative * deviation;
      variance += relative * relative;
    }
    const double bias = noise_shares[j] / 2;
    if (variance > 0) biases.emplace_back(direction * (bias / variance));
    dominant = dominant || bias * bias > 9 * variance;
  }
  estimate.deviations.insert(estimate.deviations.end(), biases.begin(), biases.end());
  if (dominant) {
    estimate.warnings.push_back(
        {NoteCode::kFeedbackBias,
         "The plant has a feedthrough and was recorded under feedback. If the controller has one "
         "too, noise biases the estimate, and intervals are widened for that. Give the reference, "
         "or record with a larger input or in open loop."});
  }
}

void allow_for_algebraic_loop(const Finding& finding, bool feedback, Estimate& estimate) {
  constexpr Index kPast = 12;   // Of the input, to predict it by,
  constexpr Index kRecent = 2;  // and of the errors.
  // Of the chi-square beyond its degrees of freedom: a chance near 2 %.
  constexpr double kHint = 6;
  const Lines& lines = *finding.lines;
  const System& plant = estimate.model.plant;
  if (!plant.d.any() || lines.top() < kPi || holds_levels(lines.trials())) return;
  const std::vector<Matrix>& errors = finding.errors;
  std::vector<double> shares(lines.inputs(), 0);
  for (Index j = 0; j < lines.inputs(); ++j) {
    const Index recent = kRecent * lines.outputs();
    Matrix squares = Matrix::Zero(kPast + recent + 1, kPast + recent + 1);
    double samples = 0;
    for (std::size_t e = 0; e < errors.size(); ++e) {
      const Index count = errors[e].rows() - kPast;
      if (count <= 0) continue;
      Matrix u = lines.trials()[e].u.col(j).tail(errors[e].rows()).transpose();
      u.array() -= u.mean();
      const Matrix frames = errors[e].transpose();
      add_outer_product(
          squares, stacked(stacked(windows_of(u, kPast).leftCols(count),
                                   windows_of(frames, kRecent).middleCols(kPast - kRecent, count)),
                           u.rightCols(count)));
      samples += real(count);
    }
    const Vector last = ridged_cholesky(squares).bottomRows(1).transpose();
    const double innovation = std::pow(last(kPast + recent), 2) / samples;
    if (!(feedback ||
          last.segment(kPast, recent).squaredNorm() > (real(recent) + kHint) * innovation))
      continue;
    const double passed = innovation * plant.d.col(j).cwiseQuotient(estimate.noise).squaredNorm();
    // Feedback that passed on more of the noise than this would not be a mere hint.
    constexpr double kFaint = 0.1;
    if (feedback || 1 / (1 + passed) < kFaint) shares[j] = 1 / (1 + passed);
  }
  allow_for_algebraic_loop(shares, estimate);
}

}  // namespace dissipa
