// Eigen's decompositions behind plain functions, so that each is compiled once. All of them
// accept empty matrices.
#pragma once

#include <optional>

#include "linalg/matrix.hpp"

namespace dissipa {

// ---- triangular.cpp
std::optional<Matrix> cholesky(const View& a);  // Lower l with l l' = a.
Matrix ridged_cholesky(Matrix normal);  // The same, with the least ridge that makes it exist.
Matrix solve_lower(const View& l, const View& b);       // l^-1 b
Matrix solve_upper(const View& u, const View& b);       // u^-1 b
Matrix divided_by(const View& b, const View& l);        // b l^-1
Matrix solve_cholesky(const Matrix& l, const View& b);  // (l l')^-1 b
Matrix solve(const View& a, const View& b);             // a^-1 b; not finite if a is singular.
ComplexMatrix complex_inverse(const ComplexMatrix& a);  // Likewise.
double log_determinant(const View& positive_definite);

// ---- orthogonal.cpp
Matrix least_squares(const View& a, const View& b);  // The least-norm x that minimises |a x - b|.
Matrix triangular_factor(const View& a);             // Upper r with r' r = a' a.
Matrix orthogonal_factor(const View& a);             // Square q whose first columns span a.

// ---- singular.cpp
struct Svd {
  Matrix left;    // Thin.
  Vector values;  // Descending.
  Matrix right;
};
Svd svd(const View& a);
double spectral_norm(const View& a);

// ---- symmetric.cpp
struct SymmetricEigen {
  Vector values;  // Ascending.
  Matrix vectors;
};
SymmetricEigen symmetric_eigen(const View& a);
double least_eigenvalue(const View& symmetric);
// These two stay accurate where rows and columns are in very different units: the error is relative
// to the entries that the eigenvalue is made of, and not to the largest.
double least_graded_eigenvalue(const View& symmetric);
double least_hermitian_eigenvalue(const ComplexMatrix& hermitian);

// ---- schur.cpp
// a = basis * form * basis'. The form is upper triangular but for 2 x 2 blocks of complex pairs.
struct Schur {
  Matrix form;
  Matrix basis;
};
Schur real_schur(const View& a);
Schur hessenberg(const View& a);
ComplexVector eigenvalues(const View& a);  // Infinite where the iteration fails.
ComplexVector schur_eigenvalues(const Matrix& form);
double spectral_radius(const View& a);

// The projector on the invariant subspace of the chosen eigenvalues, along that of the others.
// `chosen` follows the order of schur_eigenvalues, and treats both members of a pair alike.
Matrix spectral_projector(const Schur& schur, const Eigen::ArrayX<bool>& chosen);

// ---- stein.cpp
// The solutions of x - form' x form = side, for a Schur form. A row holds one matrix, by columns.
Matrix solve_stein(const Matrix& form, Matrix sides);

}  // namespace dissipa
