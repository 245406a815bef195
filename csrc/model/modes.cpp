#include "model/modes.hpp"

#include <cmath>

namespace dissipa {

Modes modes_of(const Matrix& projector, Index rank) {
  const Matrix right = svd(projector).left.leftCols(rank);
  return {transposed_times(right, projector), right};
}

Matrix mirrored_inside(const Matrix& a, double radius) {
  const Schur schur = real_schur(a);
  const Vector radii = schur_eigenvalues(schur.form).cwiseAbs() / radius;
  Matrix change = Matrix::Zero(a.rows(), a.rows());
  for (Index i = 0; i < a.rows();) {
    const Index size = i + 1 < a.rows() && schur.form(i + 1, i) != 0 ? 2 : 1;
    if (radii(i) > 1) {
      change.block(i, i, size, size) =
          schur.form.block(i, i, size, size) * (1 / (radii(i) * radii(i)) - 1);
    }
    i += size;
  }
  return a + times_transposed(times(schur.basis, change), schur.basis);
}

Matrix observer_gain(const Matrix& a, const Matrix& c, const Matrix& disturbance) {
  // The doubling algorithm for the filter's Riccati equation (Anderson and Moore, 1979).
  const Index order = a.rows();
  Matrix step = a;
  Matrix information = transposed_times(c, c);
  Matrix covariance = disturbance;
  for (int k = 0; k < 50 && largest(step) > 1e-8; ++k) {
    const Matrix damping =
        solve(identity(order) + times(covariance, information), side_by_side(step, covariance));
    const Matrix more = times_transposed(times(step, damping.rightCols(order)), step);
    if (!more.allFinite()) break;
    information += transposed_times(step, times(information, damping.leftCols(order)));
    covariance = symmetric_part(covariance + more);
    step = times(step, damping.leftCols(order));
  }
  const Matrix seen = times(c, covariance);
  return times_transposed(a, solve(identity(c.rows()) + times_transposed(seen, c), seen));
}

}  // namespace dissipa
