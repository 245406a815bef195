#include "loop/closed_loop.hpp"

#include <algorithm>
#include <optional>

#include "model/realization.hpp"
#include "model/triangular_form.hpp"

namespace dissipa {
namespace {

// Rounding spreads a repeated pole on the circle about as far along it as off it.
bool splits_a_cluster(const ComplexVector& poles, const Eigen::ArrayX<bool>& outer) {
  for (Index i = 0; i < poles.size(); ++i) {
    const double spread = std::min(10 * (std::abs(poles(i)) - 1), 1e-4);
    if (outer(i) && (!outer && (poles.array() - poles(i)).abs() < spread).any()) return true;
  }
  return false;
}

// Whether `part` is no more than the rounding of `rest` at every output.
bool negligible(const System& part, const System& rest, double horizon) {
  constexpr double kCancelled = 1e-8;  // Exact records give their plants to about this share.
  const Units units = channel_units(rest, horizon);
  const auto sizes = [&](const System& system) -> Vector {
    return response_sizes(in_units(system, units), horizon).rowwise().maxCoeff();
  };
  return (sizes(part).array() <= kCancelled * sizes(rest).array()).all();
}

std::optional<System> without_excused_modes(const System& system, const Vector& essential) {
  const Schur schur = real_schur(system.a);
  const ComplexVector poles = schur_eigenvalues(schur.form);
  const Vector radii = poles.cwiseAbs();
  const Index order = system.order();
  // The wider circles hold together the cluster that rounding makes of a repeated pole.
  for (const double margin : {kStabilityMargin, 1e-6, 1e-4}) {
    const Eigen::ArrayX<bool> outer = radii.array() >= 1 - margin;
    if (splits_a_cluster(poles, outer)) continue;
    const Matrix projector = spectral_projector(schur, outer);
    if (!projector.allFinite() ||
        largest(essential.asDiagonal() * projector * essential.asDiagonal()) > 1e-7)
      continue;
    const Modes hidden = modes_of(projector, outer.count());
    const Modes kept = modes_of(identity(order) - projector, order - outer.count());
    System part = projected(system, hidden.left, hidden.right);
    part.a /= radii.maxCoeff();
    part.d.setZero();
    const System rest = projected(system, kept.left, kept.right);
    if (negligible(part, rest, std::max(memory_of(eigenvalues(rest.a)), real(order + 1))))
      return rest;
  }
  return {};
}

}  // namespace

void ClosedLoop::become(const System& other) {
  poles = eigenvalues(other.a);
  radius = largest(poles.cwiseAbs());
  memory = memory_of(poles);
  system = with_scaled_states(other, memory);
}

ClosedLoop::ClosedLoop(const System& loop, const Vector& essential) {
  become(loop);
  if (!stable() && essential.minCoeff() == 0) {
    if (auto rest = without_excused_modes(system, essential)) become(*rest);
  }
  // A mode that grows would also magnify the rounding of the others. Each pass finds clustered
  // poles better, and so gives the next a better basis.
  constexpr int kMostPasses = 3;
  for (int pass = 0; pass < kMostPasses && system.order() > 1; ++pass) {
    if (!(pass == 0 && !stable()) && !powers_cancel(system.a / std::max(radius, 1.0), memory))
      break;
    become(triangular_form(system));
  }
  // A hidden mode on the circle counts for stability, but would gather rounding without end.
  if (marginal()) {
    constexpr double kRounding = 1e-14;
    const System visible = minimal(system, kRounding);
    if (visible.order() < system.order())
      system = with_scaled_states(visible.order() > 1 ? triangular_form(visible) : visible, memory);
  }
}

ClosedLoop::ClosedLoop(const System& loop) : ClosedLoop(loop, Vector::Ones(loop.order())) {}

}  // namespace dissipa
