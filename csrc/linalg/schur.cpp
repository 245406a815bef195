#include "linalg/eigen.hpp"
// Only then the other parts of Eigen.
#include <Eigen/Eigenvalues>
#include <cmath>

#include "base/random.hpp"
#include "linalg/decompositions.hpp"
#include "linalg/similarity.hpp"

namespace dissipa {
namespace {

// The QR iteration can stall on matrices with special structure; a rotation removes it.
Schur decompose(const View& a, bool with_basis) {
  const Index size = a.rows();
  if (size == 0) return {};
  Matrix rotation = identity(size);
  Random random;
  for (int attempt = 0; attempt < 3 && a.allFinite(); ++attempt) {
    const Eigen::RealSchur<Matrix> schur(
        attempt == 0 ? Matrix(a) : times(transposed_times(rotation, a), rotation), with_basis);
    if (schur.info() == Eigen::Success) {
      return {schur.matrixT(), with_basis ? times(rotation, schur.matrixU()) : Matrix()};
    }
    rotation = orthogonal_factor(Matrix::NullaryExpr(size, size, [&] { return random.normal(); }));
  }
  return {Vector::Constant(size, kInfinity).asDiagonal(), identity(size)};
}

// A system that is sampled fast has a near I, and all that it does lies in the difference.
double helpful_shift(const View& a) { return 2 * a.trace() > real(a.rows()) ? 1 : 0; }

// Reduces `a` in block triangular order and less its shift, and undoes both in the result.
template <class Reduce>
Schur reduced(const View& a, const Reduce& reduce) {
  const Indices order = block_triangular_order(a);
  const Matrix shift = helpful_shift(a) * identity(a.rows());
  Schur schur = reduce(Matrix(a(order, order) - shift));
  schur.form += shift;
  schur.basis(order, Eigen::all) = Matrix(schur.basis);
  return schur;
}

// Rotates rows and columns i and i + 1 so that (first, second), an eigenvector of that block of
// the form, becomes its first axis.
void lead_with(ComplexMatrix& form, ComplexMatrix& basis, Index i, Complex first, Complex second) {
  Eigen::JacobiRotation<Complex> rotation;
  rotation.makeGivens(first, second);
  form.applyOnTheLeft(i, i + 1, rotation.adjoint());
  form.applyOnTheRight(i, i + 1, rotation);
  basis.applyOnTheRight(i, i + 1, rotation);
  form(i + 1, i) = 0;
}

}  // namespace

Schur real_schur(const View& a) {
  return reduced(a, [](const Matrix& ordered) { return decompose(ordered, true); });
}

Schur hessenberg(const View& a) {
  return reduced(a, [](const Matrix& ordered) -> Schur {
    if (ordered.rows() <= 2) return {ordered, identity(ordered.rows())};
    const Eigen::HessenbergDecomposition<Matrix> reduction(ordered);
    return {reduction.matrixH(), reduction.matrixQ()};
  });
}

ComplexVector schur_eigenvalues(const Matrix& form) {
  ComplexVector values = form.diagonal().cast<Complex>();
  for (Index i = 0; i + 1 < form.rows(); ++i) {
    if (form(i + 1, i) == 0) continue;
    const double half_gap = (form(i, i) - form(i + 1, i + 1)) / 2;
    const Complex root = std::sqrt(Complex(half_gap * half_gap + form(i + 1, i) * form(i, i + 1)));
    const double mean = form(i + 1, i + 1) + half_gap;
    values(i) = mean + root;
    values(++i) = mean - root;
  }
  return values;
}

ComplexVector eigenvalues(const View& a) {
  if (!a.allFinite()) return ComplexVector::Constant(a.rows(), kInfinity);
  ComplexVector values = a.diagonal().cast<Complex>();
  for (const Indices& group : strong_components(a)) {
    if (group.size() == 1) continue;
    Matrix block = a(group, group);
    block = in_scales(block, scales_for_powers(block));
    const double shift = helpful_shift(block);
    block.diagonal().array() -= shift;
    values(group) = schur_eigenvalues(decompose(block, false).form).array() + shift;
  }
  return values;
}

double spectral_radius(const View& a) { return largest(eigenvalues(a).cwiseAbs()); }

Matrix spectral_projector(const Schur& schur, const Eigen::ArrayX<bool>& chosen) {
  const Index size = schur.form.rows();
  const ComplexVector values = schur_eigenvalues(schur.form);
  ComplexMatrix form = schur.form.cast<Complex>();
  ComplexMatrix basis = schur.basis.cast<Complex>();
  for (Index i = 0; i + 1 < size; ++i) {
    if (schur.form(i + 1, i) != 0) {
      lead_with(form, basis, i, values(i) - form(i + 1, i + 1), form(i + 1, i));
    }
  }
  Index count = 0;
  for (Index i = 0; i < size; ++i) {
    if (!chosen(i)) continue;
    for (Index j = i - 1; j >= count; --j) {
      lead_with(form, basis, j, form(j, j + 1), form(j + 1, j + 1) - form(j, j));
    }
    ++count;
  }
  // With form = [T1 T12; 0 T2], the projector is [I X; 0 0] for T1 X - X T2 = T12.
  ComplexMatrix top = ComplexMatrix::Identity(count, size);
  for (Index j = count; j < size; ++j) {
    for (Index i = count - 1; i >= 0; --i) {
      Complex sum = form(i, j);
      for (Index k = count; k < j; ++k) sum += top(i, k) * form(k, j);
      for (Index k = i + 1; k < count; ++k) sum -= form(i, k) * top(k, j);
      top(i, j) = sum / (form(i, i) - form(j, j));
    }
  }
  const ComplexMatrix left = top.lazyProduct(basis.adjoint());
  return basis.leftCols(count).lazyProduct(left).real();
}

}  // namespace dissipa
