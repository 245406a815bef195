#include "linalg/eigen.hpp"
// Only then the other parts of Eigen.
#include <Eigen/SVD>
#include <algorithm>
#include <cmath>

#include "linalg/decompositions.hpp"

namespace dissipa {

Svd svd(const View& a) {
  const Index rank = std::min(a.rows(), a.cols());
  if (rank == 0 || !a.allFinite()) {
    return {Matrix::Identity(a.rows(), rank), Vector::Constant(rank, kInfinity),
            Matrix::Identity(a.cols(), rank)};
  }
  constexpr unsigned kVectors = Eigen::ComputeThinU | Eigen::ComputeThinV;
  const Eigen::BDCSVD<Matrix> fast(a, kVectors);
  Svd result{fast.matrixU(), fast.singularValues(), fast.matrixV()};
  // Divide and conquer can go wrong where many values coincide, as those of a rounding floor do.
  const Matrix weighted = result.left * result.values.asDiagonal();
  const double error = largest(times_transposed(weighted, result.right) - a);
  if (result.left.allFinite() && error <= 1e-13 * result.values(0)) return result;
  const Eigen::JacobiSVD<Matrix> sure(a, kVectors);
  return {sure.matrixU(), sure.singularValues(), sure.matrixV()};
}

double spectral_norm(const View& a) {
  const double size = largest(a);
  if (size == 0 || !std::isfinite(size)) return size;
  const Matrix unit = a.rows() <= a.cols() ? Matrix(a / size) : Matrix(a.transpose() / size);
  return size * std::sqrt(-least_eigenvalue(-times_transposed(unit, unit)));
}

}  // namespace dissipa
