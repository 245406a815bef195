#include "model/triangular_form.hpp"

#include <algorithm>

#include "base/interrupt.hpp"
#include "kernels/double_double.hpp"
#include "linalg/similarity.hpp"
#include "model/modes.hpp"

namespace dissipa {
namespace {

// a b, summed in twice the precision and then rounded.
Matrix accurate_product(const Matrix& a, const Matrix& b) {
  Matrix high = Matrix::Zero(a.rows(), b.cols());
  Matrix low = high;
  for (Index j = 0; j < b.cols() && !interrupted(); ++j) {
    for (Index k = 0; k < b.rows(); ++k) {
      const double factor = b(k, j);
      for (Index i = 0; factor != 0 && i < a.rows(); ++i) {
        const DoubleDouble product = exact_product(a(i, k), factor);
        const DoubleDouble sum = exact_sum(high(i, j), product.high);
        high(i, j) = sum.high;
        low(i, j) += sum.low + product.low;
      }
    }
  }
  return high + low;
}

Matrix schur_basis(const Matrix& a, const Modes& modes) {
  return times(modes.right, real_schur(times(modes.left, a, modes.right)).basis);
}

}  // namespace

System in_basis(const System& system, const Matrix& basis) {
  const Matrix whole = packed(system);
  const Matrix before = block_diagonal(basis, identity(system.inputs()));
  const Matrix after = block_diagonal(basis, identity(system.outputs()));
  const Matrix rough = solve(after, times(whole, before));
  const Matrix residual = accurate_product(side_by_side(whole, after), stacked(before, -rough));
  return unpacked(rough + solve(after, residual), system.order());
}

bool powers_cancel(const Matrix& a, double horizon) {
  constexpr double kHarmless = 100;  // Two digits a squaring.
  Squarings squarings(a);
  do {
    if (squarings.circulation() > kHarmless) return true;
  } while (squarings.exponent() < horizon && squarings.advance());
  return false;
}

System triangular_form(const System& system) {
  const Index order = system.order();
  const Schur schur = real_schur(system.a);
  const Eigen::ArrayX<bool> growing = schur_eigenvalues(schur.form).array().abs() > 1 + 1e-4;
  Matrix basis = schur.basis;
  if (growing.any() && !growing.all()) {
    const Matrix projector = spectral_projector(schur, growing);
    if (projector.allFinite() && largest(projector) < 1e4) {
      basis = side_by_side(
          schur_basis(system.a, modes_of(projector, growing.count())),
          schur_basis(system.a, modes_of(identity(order) - projector, order - growing.count())));
    }
  }
  const System changed = in_basis(system, basis);
  return packed(changed).allFinite() ? changed : system;
}

}  // namespace dissipa
