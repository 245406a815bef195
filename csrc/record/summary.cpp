#include "record/summary.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "kernels/double_double.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

DoubleDouble square_root(DoubleDouble x) {
  const double first = std::sqrt(x.high);
  return exact_sum(first, (x - exact_product(first, first)).high / (2 * first));
}

// Overwrites the lower triangle of a matrix whose diagonal is at most one with its Cholesky
// factor, after adding a ridge. False if rounding still ate a pivot.
bool factorize(Matrix& high, Matrix& low, Index size, double ridge, const Kernels& kernels) {
  Vector sum_high(size);
  Vector sum_low(size);
  for (Index k = 0; k < size && !interrupted(); ++k) {
    kernels.factor_row(
        {high.data(), low.data(), high.rows(), size, k, sum_high.data(), sum_low.data()});
    const auto remainder = [&](Index j) {
      return DoubleDouble{high(j, k), low(j, k)} - DoubleDouble{sum_high(j), sum_low(j)};
    };
    const DoubleDouble square = remainder(k) + DoubleDouble{ridge, 0};
    if (!(square.high > ridge / 4)) return false;
    const DoubleDouble pivot = square_root(square);
    const DoubleDouble inverse = DoubleDouble{1, 0} / pivot;
    for (Index j = k; j < size; ++j) {
      const DoubleDouble entry = j == k ? pivot : remainder(j) * inverse;
      high(j, k) = entry.high;
      low(j, k) = entry.low;
    }
  }
  return true;
}

// The factor in plain doubles, if noise keeps the matrix so far from singular that they will do.
std::optional<Matrix> plain_factor(const Matrix& gram) {
  constexpr double kLeastEigenvalue = 1e-8;  // Half of the digits are then right.
  std::optional<Matrix> root = cholesky(gram);
  if (!root || root->size() == 0) return root;
  // Large pivots do not rule out a small eigenvalue, but a step of inverse iteration finds it.
  Random random(0);
  const Matrix once =
      solve_lower(*root, Vector::NullaryExpr(gram.rows(), [&] { return random.normal(); }));
  const Vector twice = root->transpose().triangularView<Eigen::Upper>().solve(once.col(0));
  if (!(once.squaredNorm() > kLeastEigenvalue * twice.squaredNorm())) return {};
  return root;
}

}  // namespace

double factor_floor(Index size) { return std::sqrt(4e-31 * std::pow(real(size), 1.5)); }

Summary::Summary(Index input_count, Index output_count, Index window_depth)
    : inputs(input_count),
      outputs(output_count),
      depth(window_depth),
      high(Matrix::Zero(depth * channels(), depth * channels())),
      low(high) {}

std::vector<Index> Summary::columns(Index first, Index count, Index length) const {
  std::vector<Index> chosen;
  for (Index k = 0; k < length * count; ++k) chosen.push_back(column(k / count, first + k % count));
  return chosen;
}

Vector Summary::spread() const {
  const Vector squares = Vector(high.diagonal()).reshaped(channels(), depth).rowwise().mean();
  return (squares.array() > 0).select((squares / static_cast<double>(windows)).cwiseSqrt(), 1.0);
}

Matrix Summary::factor(const std::vector<Index>& chosen, const Vector& scales, double noise,
                       const Kernels& kernels) const {
  const auto size = static_cast<Index>(chosen.size());
  // Powers of two bring the diagonal below one without rounding. A channel has one for all its
  // columns, so that a column that is zero but for rounding stays small.
  const Vector squares = Vector(high.diagonal()).reshaped(channels(), depth).rowwise().maxCoeff();
  Vector shrink(size);
  Vector restore(size);
  for (Index k = 0; k < size; ++k) {
    const Index channel = chosen[k] % channels();
    const double norm = std::sqrt(std::max(squares(channel), 0.0));
    shrink(k) = norm > 0 ? std::ldexp(1.0, -std::ilogb(norm) - 1) : 1;
    restore(k) = 1 / (shrink(k) * scales(channel) * std::sqrt(static_cast<double>(windows)));
  }
  const auto gather = [&](const Matrix& from, Matrix& to) {
    for (Index k = 0; k < size; ++k) {
      for (Index j = k; j < size; ++j) {
        const auto [first, second] = std::minmax(chosen[j], chosen[k]);
        to(j, k) = from(first, second) * shrink(j) * shrink(k);
      }
    }
  };
  const Vector added = (noise / restore.array()).square().min(0.25);
  Matrix plain = Matrix::Zero(size, size);
  gather(high, plain);
  plain.diagonal() += added;
  if (auto root = plain_factor(plain)) {
    root->array().colwise() *= restore.array();
    return std::move(*root);
  }

  const Index stride = size | 8;  // A power of two would map whole rows to one cache set.
  Matrix factor_high(stride, size);
  Matrix factor_low(stride, size);
  double ridge = factor_floor(size) * factor_floor(size);
  for (int attempt = 0; attempt < 16; ++attempt, ridge *= 100) {
    gather(high, factor_high);
    gather(low, factor_low);
    for (Index k = 0; k < size; ++k) {
      const DoubleDouble diagonal =
          DoubleDouble{factor_high(k, k), factor_low(k, k)} + DoubleDouble{added(k), 0};
      factor_high(k, k) = diagonal.high;
      factor_low(k, k) = diagonal.low;
    }
    if (factorize(factor_high, factor_low, size, ridge, kernels)) break;
  }
  const Matrix lower = factor_high.topRows(size).triangularView<Eigen::Lower>();
  return restore.asDiagonal() * lower;
}

}  // namespace dissipa
