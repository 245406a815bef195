#include "dissipativity/output_index.hpp"

#include <cmath>

#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

// Standard deviations. Physics puts zeros exactly on the circle (a velocity, an AC coupling), and
// the index has no small errors there, so the usual quantile would fail one such record in forty.
// A double zero also moves twice as far as its gradient says.
constexpr double kZeroReach = 8;

double outermost_zero(const System& system) {
  const Matrix inverse_dynamics = system.a - times(system.b, solve(system.d, system.c));
  return inverse_dynamics.allFinite() ? spectral_radius(inverse_dynamics) : kInfinity;
}

}  // namespace

double steady_output_index(const ComplexMatrix& response) {
  const Matrix inverse = solve(stacked(side_by_side(response.real(), -response.imag()),
                                       side_by_side(response.imag(), response.real())),
                               identity(2 * response.rows()));
  return inverse.allFinite() ? least_eigenvalue(symmetric_part(inverse)) : -kInfinity;
}

bool zero_may_lie_on_circle(const Uncertainty& uncertainty) {
  const double radius = outermost_zero(uncertainty.network().system());
  return std::isfinite(radius) &&
         std::abs(radius - 1) <= kZeroReach * uncertainty.deviation(outermost_zero);
}

}  // namespace dissipa
