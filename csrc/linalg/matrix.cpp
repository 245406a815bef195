#include "linalg/matrix.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/kernels.hpp"

namespace dissipa {

void multiply_into(MutableView c, const View& a, const View& b, double alpha, double beta) {
  best_kernels().multiply({c.rows(), c.cols(), a.cols(), alpha, a.data(), a.outerStride(), b.data(),
                           1, b.outerStride(), beta, c.data(), c.outerStride()});
}

void multiply_transposed_into(MutableView c, const View& a, const View& b, double alpha,
                              double beta) {
  best_kernels().multiply({c.rows(), c.cols(), a.cols(), alpha, a.data(), a.outerStride(), b.data(),
                           b.outerStride(), 1, beta, c.data(), c.outerStride()});
}

Matrix times(const View& a, const View& b) {
  eigen_assert(a.cols() == b.rows());
  Matrix c(a.rows(), b.cols());
  multiply_into(c, a, b);
  return c;
}

Matrix times(const View& a, const View& b, const View& c) { return times(times(a, b), c); }

Matrix times_transposed(const View& a, const View& b) {
  eigen_assert(a.cols() == b.cols());
  Matrix c(a.rows(), b.rows());
  multiply_transposed_into(c, a, b);
  return c;
}

Matrix transposed_times(const View& a, const View& b) { return times(Matrix(a.transpose()), b); }

void add_outer_product(Matrix& sum, const View& a) {
  constexpr Index kPanel = 32;
  for (Index row = 0; row < a.rows(); row += kPanel) {
    const Index height = std::min(kPanel, a.rows() - row);
    multiply_transposed_into(sum.block(row, 0, height, row + height), a.middleRows(row, height),
                             a.topRows(row + height), 1, 1);
    sum.block(0, row, row, height) = sum.block(row, 0, height, row).transpose();
  }
}

void add_inner_product(Matrix& sum, const View& a) {
  constexpr Index kPanel = 512;  // Keeps the columns in the cache.
  for (Index row = 0; row < a.rows() && a.cols() > 0; row += kPanel) {
    best_kernels().gram(
        {std::min(kPanel, a.rows() - row), a.cols(), a.data() + row, a.outerStride(), sum.data()});
  }
  for (Index k = 1; k < sum.cols(); ++k) sum.col(k).head(k) = sum.row(k).head(k).transpose();
}

Matrix power(const Matrix& a, Index exponent) {
  if (exponent <= 1) return exponent == 1 ? a : identity(a.rows());
  const Matrix half = power(a, exponent / 2);
  return exponent % 2 == 0 ? times(half, half) : times(half, half, a);
}

Matrix identity(Index size) { return Matrix::Identity(size, size); }

Matrix side_by_side(const View& left, const View& right) {
  Matrix both(left.rows(), left.cols() + right.cols());
  both.leftCols(left.cols()) = left;
  both.rightCols(right.cols()) = right;
  return both;
}

Matrix stacked(const View& top, const View& bottom) {
  Matrix both(top.rows() + bottom.rows(), top.cols());
  both.topRows(top.rows()) = top;
  both.bottomRows(bottom.rows()) = bottom;
  return both;
}

Matrix block_diagonal(const View& first, const View& second) {
  Matrix both = Matrix::Zero(first.rows() + second.rows(), first.cols() + second.cols());
  both.topLeftCorner(first.rows(), first.cols()) = first;
  both.bottomRightCorner(second.rows(), second.cols()) = second;
  return both;
}

Matrix symmetric_part(const View& a) { return 0.5 * a + 0.5 * a.transpose(); }

double largest(const View& a) { return a.size() == 0 ? 0 : a.cwiseAbs().maxCoeff(); }

double binary_unit(double size) {
  return size > 0 && std::isfinite(size) ? std::ldexp(1.0, std::max(std::ilogb(size), -1000)) : 1;
}

}  // namespace dissipa
