// Two tests look for modes out of reach, since each misses some: the staircase amplifies rounding
// at high orders, and the Hautus test needs accurate poles, which repeated ones are not (Paige,
// 1981). What either finds is out of reach after a change of the size of rounding.
#include "polynomial/properties.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "linalg/decompositions.hpp"
#include "loop/closed_loop.hpp"
#include "model/modes.hpp"
#include "model/realization.hpp"
#include "polynomial/unit_free.hpp"

namespace dissipa {
namespace {

constexpr double kOutOfReach = 1e-12;

// The least singular value of [h - pole I; c] for an upper Hessenberg h, from above. Rotations
// make it triangular, and inverse iteration does the rest: order^2 work for each row of c.
double hautus_distance(const Matrix& h, const Matrix& c, Complex pole) {
  const Index order = h.rows();
  ComplexMatrix r = stacked(h, c).cast<Complex>();
  r.diagonal().array() -= pole;
  for (Index k = 0; k < order; ++k) {
    for (Index i = k + 1; i < r.rows(); i = std::max(i + 1, order)) {
      const double size = std::hypot(std::abs(r(k, k)), std::abs(r(i, k)));
      if (size == 0) continue;
      const Complex cosine = r(k, k) / size;
      const Complex sine = r(i, k) / size;
      for (Index j = k; j < order; ++j) {
        const Complex upper = r(k, j);
        r(k, j) = std::conj(cosine) * upper + std::conj(sine) * r(i, j);
        r(i, j) = cosine * r(i, j) - sine * upper;
      }
    }
  }
  ComplexVector x(order);
  for (Index k = 0; k < order; ++k) x(k) = std::polar(1.0, real(k * k));
  double growth = 0;
  for (int pass = 0; pass < 2; ++pass) {
    x.normalize();
    for (Index k = 0; k < order; ++k) {
      x(k) = (x(k) - r.col(k).head(k).dot(x.head(k))) / std::conj(r(k, k));
    }
    for (Index k = order - 1; k >= 0; --k) {
      x(k) /= r(k, k);
      x.head(k) -= Complex{x(k)} * r.col(k).head(k);
    }
    growth = x.norm();
    if (!std::isfinite(growth)) return 0;
  }
  return 1 / std::sqrt(growth);
}

// Whether the input reaches every mode of at least this magnitude.
bool reaches_modes_from(const System& system, double radius) {
  if (system.order() == 0) return true;
  const System scaled = unit_free(system).system;
  const Matrix basis = reachable_states(scaled.a, scaled.b, kOutOfReach).basis;
  if (basis.cols() < system.order()) {
    const Matrix rest = orthogonal_factor(basis).rightCols(system.order() - basis.cols());
    if (spectral_radius(transposed_times(rest, times(scaled.a, rest))) >= radius) return false;
  }
  if (basis.cols() == 0) return true;
  const System dual = transposed(projected(scaled, basis.transpose(), basis));
  const Schur form = hessenberg(dual.a);
  const double size = std::max(1.0, largest(dual.a));
  Matrix c = times(dual.c, form.basis);
  for (auto row : c.rowwise()) row *= size / binary_unit(row.cwiseAbs().maxCoeff());
  for (const Complex pole : eigenvalues(dual.a)) {
    if (interrupted()) break;
    if (pole.imag() < 0 || std::abs(pole) < radius) continue;
    if (hautus_distance(form.form, c, pole) < kOutOfReach * size) return false;
  }
  return true;
}

}  // namespace

bool is_stable(const System& system) { return ClosedLoop(system).stable(); }

bool is_controllable(const System& system) { return reaches_modes_from(system, 0); }

bool is_stabilizable(const System& system) {
  return is_stable(system) || reaches_modes_from(system, 1 - kStabilityMargin);
}

}  // namespace dissipa
