// Taking a system apart by its poles, and moving the unstable ones.
#pragma once

#include "linalg/decompositions.hpp"
#include "model/system.hpp"

namespace dissipa {

// A pole closer to the unit circle than this counts as on it: rounding moves an integrator so far.
constexpr double kStabilityMargin = 1e-10;

// The state left * x of the modes that a spectral projector of rank `rank` keeps.
struct Modes {
  Matrix left, right;
};
Modes modes_of(const Matrix& projector, Index rank);

// `a` with each eigenvalue outside the circle of this radius mirrored in it.
Matrix mirrored_inside(const Matrix& a, double radius);

// The steady Kalman gain for x(t + 1) = a x(t) + noise, y = c x + unit noise, where `disturbance`
// is the covariance of the first noise. It makes a - gain c stable.
Matrix observer_gain(const Matrix& a, const Matrix& c, const Matrix& disturbance);

}  // namespace dissipa
