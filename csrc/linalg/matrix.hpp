// Dense matrices, and their products through the run-time kernels.
#pragma once

#include <complex>
#include <limits>

#include "base/limits.hpp"
#include "linalg/eigen.hpp"

namespace dissipa {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Complex = std::complex<double>;
using ComplexMatrix = Eigen::MatrixXcd;
using ComplexVector = Eigen::VectorXcd;
using View = Eigen::Ref<const Matrix>;
using MutableView = Eigen::Ref<Matrix>;

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

constexpr double real(Index count) { return static_cast<double>(count); }

// c = alpha a b + beta c, and the same with b transposed. They do not allocate; c aliases neither.
void multiply_into(MutableView c, const View& a, const View& b, double alpha = 1, double beta = 0);
void multiply_transposed_into(MutableView c, const View& a, const View& b, double alpha = 1,
                              double beta = 0);

Matrix times(const View& a, const View& b);                 // a b
Matrix times(const View& a, const View& b, const View& c);  // a b c
Matrix times_transposed(const View& a, const View& b);      // a b'
Matrix transposed_times(const View& a, const View& b);      // a' b
void add_outer_product(Matrix& sum, const View& a);         // sum += a a'
void add_inner_product(Matrix& sum, const View& a);         // sum += a' a, for a symmetric sum
Matrix power(const Matrix& a, Index exponent);

Matrix identity(Index size);
Matrix side_by_side(const View& left, const View& right);
Matrix stacked(const View& top, const View& bottom);
Matrix block_diagonal(const View& first, const View& second);
Matrix symmetric_part(const View& a);

// The largest magnitude of an entry; 0 for an empty matrix.
double largest(const View& a);
// The power of two at or below a size, by which scaling is exact; 1 for a size of zero.
double binary_unit(double size);

}  // namespace dissipa
