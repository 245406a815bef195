#include "behavior/evidence/ratios.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "linalg/decompositions.hpp"
#include "linalg/fourier.hpp"
#include "linalg/real_form.hpp"

namespace dissipa::measured {

ComplexMatrix transform_rows(const Matrix& frames) {
  ComplexMatrix lines(frames.rows(), frames.cols() / 2 + 1);
  for (Index i = 0; i < frames.rows(); ++i)
    lines.row(i) = real_transform(frames.row(i).transpose()).transpose();
  return lines;
}

Estimator estimator_of(const ComplexMatrix& regressors) {
  // Keeps the normal equations of an exact record, which are singular, well above rounding.
  constexpr double kRidge = 1e-10;
  const ComplexMatrix gram = product(regressors.adjoint(), regressors);
  const Index size = gram.rows();
  const Index rows = regressors.rows();
  Matrix parts = real_form(gram);
  parts.diagonal().array() += kRidge * (parts.diagonal().array() + kLeastPower);
  // A product with the inverse would square the rounding of a nearly singular fit.
  const Matrix adjoint = stacked(regressors.real().transpose(), -regressors.imag().transpose());
  const Matrix solved = solve(parts, side_by_side(adjoint, Matrix::Identity(2 * size, size)));
  return {solved.topLeftCorner(size, rows) + Complex(0, 1) * solved.bottomLeftCorner(size, rows),
          solved.topRightCorner(size, size).diagonal()};
}

Estimator estimator_of(const ComplexMatrix& regressors, const ComplexMatrix& instruments) {
  if (instruments.cols() == regressors.cols() && instruments == regressors)
    return estimator_of(regressors);
  return estimator_of(product(instruments, product(estimator_of(instruments).weights, regressors)));
}

bool informed(const Estimator& estimator, Index inputs, double power) {
  const auto variances = estimator.variances.head(inputs).array();
  return (variances > 0 && variances * power < 1).all();
}

std::vector<MeasuredLine> gather(const Signals& signals,
                                 const std::function<std::optional<MeasuredLine>(Index)>& line_at) {
  constexpr Index kBatch = 256;  // Lines for one thread.
  const Index count = signals.longest / 2 + 1;
  std::vector<std::optional<MeasuredLine>> all(count);
  parallel_for((count + kBatch - 1) / kBatch, [&](Index batch) {
    for (Index k = batch * kBatch; k < std::min(count, (batch + 1) * kBatch) && !interrupted(); ++k)
      all[k] = line_at(k);
  });
  const Matrix units = times_transposed(signals.units.tail(signals.outputs),
                                        signals.units.head(signals.inputs).cwiseInverse());
  std::vector<MeasuredLine> lines;
  for (auto& line : all) {
    if (!line) continue;
    line->value.array() *= units.array();
    line->deviation.array() *= units.array();
    if (line->value.allFinite() && line->deviation.allFinite()) lines.push_back(std::move(*line));
  }
  return lines;
}

}  // namespace dissipa::measured
