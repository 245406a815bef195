#include "dissipativity/displacement.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/interrupt.hpp"
#include "kernels/kernels.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

// Rotates columns of one sign into the first, so that the others are zero in this row.
void gather(std::vector<double*>& columns, Index row, Index rows) {
  for (std::size_t k = 1; k < columns.size(); ++k) {
    if (std::abs(columns[k][row]) > std::abs(columns[0][row])) std::swap(columns[0], columns[k]);
    double* x = columns[0] + row;
    double* y = columns[k] + row;
    if (*y == 0) continue;
    const double tangent = *y / *x;
    const double secant = std::sqrt(1 + tangent * tangent);
    best_kernels().shear({rows - row, x, y, 1 / secant, tangent / secant, -tangent, secant});
    *y = 0;
  }
}

// Takes the negative column's first entry off the positive one's. False unless it is the smaller.
bool cancel(double* positive, double* negative, Index rows) {
  const double ratio = *negative / *positive;
  if (!(std::abs(ratio) < 1)) return false;
  const double root = std::sqrt((1 - ratio) * (1 + ratio));
  if (ratio != 0)
    best_kernels().shear({rows, positive, negative, 1 / root, -ratio / root, -ratio, root});
  *negative = 0;
  return true;
}

}  // namespace

bool suits_displacement(const System& system, double horizon) {
  // The operations of one test of each kind, but for factors that the number of tests evens out.
  const double unknowns = horizon * real(system.inputs());
  return unknowns * unknowns * real(system.inputs() + system.outputs()) <
         std::pow(real(system.order()), 3) * std::log2(horizon);
}

Displacement::Displacement(const System& system, const Supply& supply, Index horizon)
    : inputs_(system.inputs()),
      weights_(
          stacked(side_by_side(supply.q, supply.s), side_by_side(supply.s.transpose(), supply.r))),
      generator_(side_by_side(Matrix::Identity(horizon * inputs_, inputs_),
                              markov_parameters(system, horizon).transpose())),
      sizes_(generator_.cols(), inputs_) {
  for (Index k = 0; k < generator_.cols(); ++k) {
    const Eigen::Map<const Matrix> by_input(generator_.col(k).data(), inputs_, horizon);
    for (Index j = 0; j < inputs_; ++j) sizes_(k, j) = Vector(by_input.row(j)).stableNorm();
  }
  terms_ = sizes_.cwiseProduct(times(weights_.cwiseAbs(), sizes_)).colwise().sum();
}

Outcome Displacement::test(double level) const {
  // In units that make each signal's part alike, p splits into its signs without losing any.
  const Vector inputs = input_units(terms_.array() + std::abs(level));
  const Vector sizes = (sizes_ * inputs.asDiagonal()).rowwise().maxCoeff();
  Matrix weights = weights_;
  weights.diagonal().head(inputs_).array() -= level;
  const SymmetricEigen signs = symmetric_eigen(sizes.asDiagonal() * weights * sizes.asDiagonal());
  const Vector units = (sizes.array() > 0).select(sizes.cwiseInverse(), 0);

  // A column is shifted by moving its start, into the zeros before it. The last stays zero, and
  // stands in for a sign that p lacks.
  const Index rows = generator_.rows();
  const Index margin = (rows + 1) * inputs_;
  Matrix columns = Matrix::Zero(margin + rows, generator_.cols() + 1);
  multiply_into(columns.bottomLeftCorner(rows, generator_.cols()), generator_,
                Matrix(units.asDiagonal() * signs.vectors *
                       signs.values.cwiseAbs().cwiseSqrt().asDiagonal()));
  std::vector<double*> positive;
  std::vector<double*> negative;
  for (Index k = 0; k < generator_.cols(); ++k)
    (signs.values(k) > 0 ? positive : negative).push_back(&columns(margin, k));
  if (positive.empty()) return {false, kUnknown, 1};
  if (negative.empty()) negative.push_back(&columns(margin, generator_.cols()));

  for (Index row = 0; row < rows; ++row) {
    gather(positive, row, rows);
    gather(negative, row, rows);
    if (!cancel(positive[0] + row, negative[0] + row, rows - row) || interrupted())
      return {false, kUnknown, real(row + 1) / real(inputs_)};
    positive[0] -= inputs_;
  }
  return {true, kUnknown, real(rows) / real(inputs_)};
}

}  // namespace dissipa
