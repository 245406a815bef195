#include "loop/closed_loop.hpp"

#include <algorithm>
#include <optional>

#include "model/realization.hpp"
#include "model/triangular_form.hpp"

namespace dissipa {
namespace {

// The largest of each output's first Markov parameters.
Vector response_sizes(const System& system, Index count) {
  return markov_parameters(system, count + 1).cwiseAbs().rowwise().maxCoeff();
}

// Rounding spreads a repeated pole on the circle about as far along it as off it.
bool splits_a_cluster(const ComplexVector& poles, const Eigen::ArrayX<bool>& outer) {
  for (Index i = 0; i < poles.size(); ++i) {
    const double spread = std::min(10 * (std::abs(poles(i)) - 1), 1e-4);
    if (outer(i) && (!outer && (poles.array() - poles(i)).abs() < spread).any()) return true;
  }
  return false;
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
    if ((response_sizes(part, part.order()).array() <= 1e-8 * response_sizes(rest, order).array())
            .all())
      return rest;
  }
  return {};
}

}  // namespace

ClosedLoop::ClosedLoop(const System& loop, const Vector& essential)
    : system(with_scaled_states(loop)),
      poles(eigenvalues(system.a)),
      radius(largest(poles.cwiseAbs())) {
  const auto become = [this](System other) {
    system = std::move(other);
    poles = eigenvalues(system.a);
    radius = largest(poles.cwiseAbs());
  };
  if (!stable() && essential.minCoeff() == 0) {
    if (auto rest = without_excused_modes(system, essential)) become(std::move(*rest));
  }
  // A mode that grows would also magnify the rounding of the others.
  if (system.order() > 1 && (!stable() || powers_cancel(system.a, radius)))
    become(with_scaled_states(triangular_form(system)));
  if (stable()) system = well_conditioned(system, kInfinity);
}

System ClosedLoop::system_for(double horizon) const {
  const bool brief = horizon * std::abs(1 - radius) < 4 && (stable() || horizon <= 1e4);
  return brief ? well_conditioned(system, horizon) : system;
}

ClosedLoop::ClosedLoop(const System& loop) : ClosedLoop(loop, Vector::Ones(loop.order())) {}

}  // namespace dissipa
