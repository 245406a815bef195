#include "linalg/eigen.hpp"
// Only then the other parts of Eigen.
#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <cmath>

#include "linalg/decompositions.hpp"

namespace dissipa {

std::optional<Matrix> cholesky(const View& a) {
  if (a.size() == 0) return Matrix(0, 0);
  const Eigen::LLT<Matrix> factor(a);
  if (factor.info() != Eigen::Success || !factor.matrixLLT().diagonal().allFinite()) return {};
  return Matrix(factor.matrixL());
}

Matrix ridged_cholesky(Matrix normal) {
  const Vector diagonal = normal.diagonal().array() + 1e-30 * largest(normal);
  for (int attempt = 0; attempt < 8; ++attempt) {
    normal.diagonal() += std::pow(100.0, attempt) * 1e-14 * diagonal;
    if (auto factor = cholesky(normal)) return *factor;
  }
  return Matrix::Constant(normal.rows(), normal.cols(), kUnknown);
}

Matrix solve_lower(const View& l, const View& b) {
  if (b.size() == 0) return b;
  return l.triangularView<Eigen::Lower>().solve(b);
}

Matrix solve_upper(const View& u, const View& b) {
  if (b.size() == 0) return b;
  return u.triangularView<Eigen::Upper>().solve(b);
}

Matrix solve_cholesky(const Matrix& l, const View& b) {
  return solve_upper(Matrix(l.transpose()), solve_lower(l, b));
}

Matrix solve(const View& a, const View& b) {
  if (b.size() == 0) return b;
  return Eigen::PartialPivLU<Matrix>(a).solve(b);
}

double log_determinant(const View& positive_definite) {
  const auto factor = cholesky(positive_definite);
  return factor ? 2 * factor->diagonal().array().log().sum() : kInfinity;
}

}  // namespace dissipa
