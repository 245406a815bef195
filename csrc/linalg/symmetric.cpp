#include "linalg/eigen.hpp"
// Only then the other parts of Eigen.
#include <Eigen/Eigenvalues>
#include <cmath>

#include "linalg/decompositions.hpp"
#include "linalg/real_form.hpp"

namespace dissipa {

SymmetricEigen symmetric_eigen(const View& a) {
  if (a.size() == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Matrix> solver{Matrix(a)};
  return {solver.eigenvalues(), solver.eigenvectors()};
}

double least_eigenvalue(const View& symmetric) {
  if (symmetric.rows() <= 1) return symmetric.size() == 0 ? kInfinity : symmetric(0, 0);
  if (!symmetric.allFinite()) return -kInfinity;
  return Eigen::SelfAdjointEigenSolver<Matrix>(Matrix(symmetric), Eigen::EigenvaluesOnly)
      .eigenvalues()(0);
}

double least_graded_eigenvalue(const View& symmetric) {
  constexpr double kSlightLoss = 1e-3;  // Up to three digits are not worth winning back.
  const double plain = least_eigenvalue(symmetric);
  const double size = largest(symmetric);
  if (!(std::abs(plain) < kSlightLoss * size) ||
      symmetric.diagonal().cwiseAbs().minCoeff() > kSlightLoss * size)
    return plain;
  // Cholesky's method is blind to units. It finds a shift of the eigenvalue's own size, after which
  // the eigenvalue is the dominant one of the inverse.
  const Matrix unit = identity(symmetric.rows());
  const Matrix scaled = symmetric / size;
  double shift = 0;
  if (!cholesky(scaled)) {
    double too_small = 1e-200;
    if (cholesky(scaled + too_small * unit)) return 0;
    shift = 2 * std::abs(plain) / size + 16 * real(unit.rows()) * kEpsilon;
    while (shift > 4 * too_small) {
      const double middle = std::sqrt(shift) * std::sqrt(too_small);
      (cholesky(scaled + middle * unit) ? shift : too_small) = middle;
    }
    shift *= 2;
  }
  const auto root = cholesky(scaled + shift * unit);
  if (!root) return plain;
  const Matrix inverse = solve_lower(*root, unit);
  return size * (-1 / least_eigenvalue(-times_transposed(inverse, inverse)) - shift);
}

double least_hermitian_eigenvalue(const ComplexMatrix& hermitian) {
  const Index size = hermitian.rows();
  if (!hermitian.allFinite()) return -kInfinity;
  if (size == 1) return hermitian(0, 0).real();
  if (size == 2) {
    const double first = hermitian(0, 0).real();
    const double second = hermitian(1, 1).real();
    const double across = std::abs(hermitian(1, 0));
    const double mean = (first + second) / 2;
    const double radius = std::hypot((first - second) / 2, across);
    if (mean <= 0) return mean - radius;
    return first / (mean + radius) * second - across / (mean + radius) * across;
  }
  return least_graded_eigenvalue(real_form(hermitian));
}

}  // namespace dissipa
