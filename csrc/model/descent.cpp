#include "model/descent.hpp"

#include <cmath>

#include "base/interrupt.hpp"

namespace dissipa {

Iterate descend(const Objective& objective, const Vector& start, const Vector& units,
                int iterations, double enough) {
  Vector point = start;
  Sloped here = objective(point, kInfinity);
  if (!std::isfinite(here.value) || !here.gradient.allFinite()) return {point, here.value};
  // The first step moves by a tenth of a unit.
  Matrix inverse = (0.1 / std::max(here.gradient.cwiseProduct(units).norm(), 1e-300)) *
                   Matrix(units.cwiseAbs2().asDiagonal());
  for (int k = 0, stalls = 0; k < iterations && stalls < 8 && here.value > enough && !interrupted();
       ++k) {
    const Vector direction = -times(inverse, here.gradient);
    const double slope = direction.dot(here.gradient);
    if (!(slope < 0)) break;
    Sloped there;
    double low = 0;
    double high = kInfinity;
    double length = 1;
    for (int trial = 0; trial < 20; ++trial) {
      const double ceiling = here.value + 1e-4 * length * slope;
      Sloped tried = objective(point + length * direction, ceiling);
      if (tried.value < ceiling && tried.gradient.allFinite()) {
        there = std::move(tried);
        low = length;
        if (there.gradient.dot(direction) > 0.5 * slope || there.value <= enough) break;
      } else {
        high = length;
      }
      length = high < kInfinity ? (low + high) / 2 : 2 * low;
    }
    if (low == 0) break;
    const Vector step = low * direction;
    const Vector change = there.gradient - here.gradient;
    const double curvature = step.dot(change);
    if (curvature > 0) {
      const Vector moved = times(inverse, change);
      const Matrix half = times_transposed(
          step, (0.5 * (1 + change.dot(moved) / curvature) * step - moved) / curvature);
      inverse += half + half.transpose();
    }
    stalls = here.value - there.value < 1e-7 * std::abs(here.value) ? stalls + 1 : 0;
    point += step;
    here = std::move(there);
  }
  return {point, here.value};
}

}  // namespace dissipa
