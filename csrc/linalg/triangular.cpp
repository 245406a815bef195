#include "linalg/eigen.hpp"
// Only then the other parts of Eigen.
#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "linalg/decompositions.hpp"
#include "linalg/real_form.hpp"

namespace dissipa {

namespace {

// Larger triangles are halved, which turns most of their work into products.
constexpr Index kSmallTriangle = 24;

// b = b l'^-1
void divide_by_transposed(MutableView b, const View& l) {
  const Index half = l.rows() / 2;
  const Index rest = l.rows() - half;
  if (half == 0) {
    b /= l(0, 0);
    return;
  }
  divide_by_transposed(b.leftCols(half), l.topLeftCorner(half, half));
  multiply_transposed_into(b.rightCols(rest), b.leftCols(half), l.bottomLeftCorner(rest, half), -1,
                           1);
  divide_by_transposed(b.rightCols(rest), l.bottomRightCorner(rest, rest));
}

// Overwrites the lower triangle with its factor, and some entries above it with waste.
bool factorize(MutableView a) {
  if (a.rows() <= kSmallTriangle) return Eigen::LLT<MutableView>(a).info() == Eigen::Success;
  const Index half = a.rows() / 2;
  const Index rest = a.rows() - half;
  if (!factorize(a.topLeftCorner(half, half))) return false;
  auto below = a.bottomLeftCorner(rest, half);
  divide_by_transposed(below, a.topLeftCorner(half, half));
  for (Index row = 0; row < rest; row += kSmallTriangle) {
    const Index height = std::min(kSmallTriangle, rest - row);
    multiply_transposed_into(a.block(half + row, half, height, row + height),
                             below.middleRows(row, height), below.topRows(row + height), -1, 1);
  }
  return factorize(a.bottomRightCorner(rest, rest));
}

}  // namespace

std::optional<Matrix> cholesky(const View& a) {
  Matrix factor = a;
  if (a.size() > 0 && !(factorize(factor) && factor.diagonal().allFinite())) return {};
  factor.triangularView<Eigen::StrictlyUpper>().setZero();
  return factor;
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

Matrix divided_by(const View& b, const View& l) {
  return solve_upper(l.transpose(), b.transpose()).transpose();
}

Matrix solve_cholesky(const Matrix& l, const View& b) {
  return solve_upper(Matrix(l.transpose()), solve_lower(l, b));
}

Matrix solve(const View& a, const View& b) {
  if (b.size() == 0) return b;
  return Eigen::PartialPivLU<Matrix>(a).solve(b);
}

ComplexMatrix complex_inverse(const ComplexMatrix& a) {
  if (a.size() == 1) return a.cwiseInverse();
  const Matrix parts = solve(real_form(a), Matrix::Identity(2 * a.rows(), a.rows()));
  return parts.topRows(a.rows()) + Complex(0, 1) * parts.bottomRows(a.rows());
}

double log_determinant(const View& positive_definite) {
  const auto factor = cholesky(positive_definite);
  return factor ? 2 * factor->diagonal().array().log().sum() : kInfinity;
}

}  // namespace dissipa
