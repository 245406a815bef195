#include <Eigen/Eigenvalues>
#include <cmath>

#include "linalg/decompositions.hpp"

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

double least_hermitian_eigenvalue(const ComplexMatrix& hermitian) {
  const Index size = hermitian.rows();
  if (!hermitian.allFinite()) return -kInfinity;
  if (size == 1) return hermitian(0, 0).real();
  if (size == 2) {
    const double first = hermitian(0, 0).real();
    const double second = hermitian(1, 1).real();
    return (first + second) / 2 - std::hypot((first - second) / 2, std::abs(hermitian(1, 0)));
  }
  // The real form has the same eigenvalues, twice each.
  Matrix doubled(2 * size, 2 * size);
  doubled << hermitian.real(), -hermitian.imag(), hermitian.imag(), hermitian.real();
  return least_eigenvalue(doubled);
}

}  // namespace dissipa
