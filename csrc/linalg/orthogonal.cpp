#include "linalg/eigen.hpp"
// Only then the other parts of Eigen.
#include <Eigen/QR>
#include <algorithm>

#include "linalg/decompositions.hpp"

namespace dissipa {

Matrix least_squares(const View& a, const View& b) {
  if (a.size() == 0 || b.size() == 0 || largest(a) == 0) return Matrix::Zero(a.cols(), b.cols());
  const Index unknowns = a.cols();
  if (unknowns >= 32 && a.rows() > 2 * (unknowns + b.cols())) {  // The blocked QR is faster.
    const Matrix r = triangular_factor(side_by_side(a, b));
    return least_squares(r.topLeftCorner(unknowns, unknowns), r.topRightCorner(unknowns, b.cols()));
  }
  return Eigen::CompleteOrthogonalDecomposition<Matrix>(a).solve(Matrix(b));
}

Matrix triangular_factor(const View& a) {
  Matrix r = Matrix::Zero(a.cols(), a.cols());
  if (a.size() == 0) return r;
  const Index rows = std::min(a.rows(), a.cols());
  const Eigen::HouseholderQR<Matrix> qr(a);
  r.topRows(rows) = qr.matrixQR().topRows(rows).triangularView<Eigen::Upper>();
  return r;
}

Matrix orthogonal_factor(const View& a) {
  if (a.size() == 0) return identity(a.rows());
  return Eigen::HouseholderQR<Matrix>(a).householderQ();
}

}  // namespace dissipa
