#include "behavior/audit/arx.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/decompositions.hpp"
#include "model/frequency.hpp"

namespace dissipa::audit {

std::optional<Arx> Arx::of(Products products, Channels causes, Channels effects,
                           const std::optional<Matrix>& feedthrough) {
  constexpr double kRowsPerCoefficient = 1.5;  // Fewer leave too little to tell the noise by.
  Arx arx;
  arx.basis_ = products.basis;
  arx.causes_ = causes.count;
  arx.effects_ = effects.count;
  arx.first_ = feedthrough ? 1 : 0;
  arx.feedthrough_ = feedthrough.value_or(Matrix::Zero(effects.count, causes.count));
  Matrix& gram = products.gram;
  gram.middleRows(effects.first, effects.count) -=
      times(arx.feedthrough_, gram.middleRows(causes.first, causes.count));
  gram.middleCols(effects.first, effects.count) -=
      times_transposed(gram.middleCols(causes.first, causes.count), arx.feedthrough_);

  std::vector<Index> chosen = products.columns(causes, arx.first_, arx.basis_.size());
  const auto fixed = static_cast<Index>(chosen.size());
  for (const auto& more :
       {products.columns(effects, 1, arx.basis_.quick), products.columns(effects, 0, 0)})
    chosen.insert(chosen.end(), more.begin(), more.end());
  const Matrix root = products.root(chosen);
  const auto targets = root.bottomRows(effects.count);
  const double rows = products.freedom;
  arx.score_ = kInfinity;
  for (Index order = 0; order <= arx.basis_.quick; ++order) {
    const Index size = fixed + order * effects.count;
    if (kRowsPerCoefficient * real(size + effects.count + 1) > rows) break;
    const auto left = targets.rightCols(root.cols() - size);
    const Matrix squares = times_transposed(left, left);
    // With the correction for few rows of Hurvich and Tsai (1993).
    const double score =
        rows * log_determinant(squares) +
        2 * real(size * effects.count) * rows / (rows - real(size + effects.count + 1));
    if (!(score < arx.score_)) continue;
    arx.score_ = score;
    arx.order_ = order;
    arx.noise_root_ = squares / (rows - real(size));
  }
  if (arx.score_ == kInfinity) return {};
  const Index size = fixed + arx.order_ * effects.count;
  arx.noise_root_ = ridged_cholesky(arx.noise_root_);
  arx.root_ = root.topLeftCorner(size, size);
  arx.coefficients_ = divided_by(targets.leftCols(size), arx.root_);
  return arx;
}

ComplexMatrix Arx::inverse_at(const ComplexVector& basis) const {
  return complex_inverse(
      ComplexMatrix::Identity(effects_, effects_) -
      combined(coefficients_.rightCols(order_ * effects_), basis.data() + 1, effects_));
}

Arx::Response Arx::at(double frequency) const {
  Response response{basis_.at(frequency), {}, {}};
  response.inverse = inverse_at(response.basis);
  const ComplexMatrix b = combined(coefficients_.leftCols(coefficients_.cols() - order_ * effects_),
                                   response.basis.data() + first_, causes_) +
                          feedthrough_;
  response.value = response.inverse.lazyProduct(b);
  return response;
}

std::vector<double> Arx::resonances(const std::vector<double>& grid) const {
  constexpr Index kMostResonances = 4;
  if (order_ * effects_ < 2) return {};
  const auto nearness = [&](double frequency) {
    return 1 / inverse_at(basis_.at(frequency)).squaredNorm();
  };
  std::vector<double> found;
  for (const Minimum& minimum : lowest_minima(nearness, grid, kMostResonances)) {
    if (minimum.position > grid[1] && minimum.position < grid.back())
      found.push_back(minimum.position);
  }
  return found;
}

ComplexVector Arx::slope(const Response& response, const ComplexVector& cause,
                         const ComplexVector& effects) const {
  ComplexVector row(root_.rows());
  Index done = 0;
  for (Index k = first_; k <= basis_.size(); ++k, done += causes_)
    row.segment(done, causes_) = response.basis(k) * cause;
  for (Index k = 1; k <= order_; ++k, done += effects_)
    row.segment(done, effects_) = response.basis(k) * effects;
  return row;
}

Vector Arx::leverages(const std::vector<ComplexVector>& slopes) const {
  const auto count = static_cast<Index>(slopes.size());
  Matrix parts(root_.rows(), 2 * count);
  for (Index k = 0; k < count; ++k)
    parts.middleCols(2 * k, 2) << slopes[k].real(), slopes[k].imag();
  const Matrix whitened = times(solve_lower(root_, identity(root_.rows())), parts);
  return whitened.reshaped(2 * root_.rows(), count).colwise().norm();
}

Vector Arx::noise_through(const Response& response, const ComplexMatrix& left) const {
  const ComplexMatrix filter = left.lazyProduct(response.inverse);
  return filter.lazyProduct(noise_root_.cast<Complex>()).rowwise().norm();
}

}  // namespace dissipa::audit
