#include "dissipativity/least_supply.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "dissipativity/level_search.hpp"
#include "model/frequency.hpp"

namespace dissipa {
namespace {

constexpr std::uint64_t kEndless = std::uint64_t{1} << 50U;

// The least supply that a steady sine can draw, and how fast it rises off that frequency.
struct Trough {
  double value, frequency, curvature;
};

Trough deepest_trough(const ClosedLoop& loop, const Supply& supply) {
  FrequencyResponse response(loop.system);
  const auto least = [&](double frequency) {
    return least_steady_supply(response.at(frequency), supply);
  };
  const Minimum minimum = lowest_minima(least, frequency_grid(loop.poles), 1).front();
  const double step = 2e-3 * minimum.width;
  const double rise =
      least(minimum.position + step) + least(minimum.position - step) - 2 * minimum.value;
  return {minimum.value, minimum.position, rise / (step * step)};
}

// Poles on the circle make the limit ill-conditioned. Damping them a little keeps a dissipative
// system so; the supply of one that is not falls in proportion as the damping is taken away.
Least marginal_limit(const ClosedLoop& loop, const Supply& supply, double scale) {
  const auto damped = [&](double damping) {
    System system = loop.system;
    system.a *= (1 - damping) / loop.radius;
    system.b *= (1 - damping) / loop.radius;
    return ClosedLoop(system);
  };
  const Least more = least_supply(damped(1e-5), supply, kInfinity, 1e-9);
  const Least less = least_supply(damped(1e-6), supply, kInfinity, 1e-9);
  if (less.value < -1e-4 * scale && less.value < 3 * std::min(more.value, 0.0))
    return {-kInfinity, less.frequency, scale};
  // A weak mode shows its fall only at a damping too slight for the doubling.
  const Trough slightest = deepest_trough(damped(1e-9), supply);
  const double fall = less.value - slightest.value;
  if (fall > 1e-2 * scale && fall > 3 * (less.value - deepest_trough(damped(1e-8), supply).value))
    return {-kInfinity, slightest.frequency, scale};
  // The extrapolation is good to about 1e-7 of the scale, so verdicts get a wider tolerance.
  return {less.value + (less.value - more.value) / 9, less.frequency, 1e3 * scale};
}

}  // namespace

double least_steady_supply(const ComplexMatrix& response, const Supply& supply) {
  const ComplexMatrix weighted = supply.r.lazyProduct(response);
  const ComplexMatrix half =
      0.5 * (supply.q + response.adjoint().lazyProduct(weighted)) + supply.s.lazyProduct(response);
  return least_hermitian_eigenvalue(half + half.adjoint());
}

Matrix supply_form(const System& system, const Supply& supply, Index horizon) {
  const Index inputs = system.inputs();
  const Index outputs = system.outputs();
  const Matrix z = convolution_matrix(system, horizon);
  Matrix weighted(z.rows(), z.cols());
  Matrix form(z.cols(), z.cols());
  for (Index t = 0; t < horizon; ++t) {
    multiply_into(weighted.middleRows(t * outputs, outputs), supply.r,
                  z.middleRows(t * outputs, outputs));
    multiply_into(form.middleRows(t * inputs, inputs), supply.s, z.middleRows(t * outputs, outputs),
                  2);
    form.block(t * inputs, t * inputs, inputs, inputs) += supply.q;
  }
  return symmetric_part(form + transposed_times(z, weighted));
}

Least least_supply(const ClosedLoop& loop, const Supply& supply, double horizon, double tolerance) {
  const System& system = loop.system;
  const double scale = supply_scale(system, supply, horizon, loop.radius);
  if (system.order() == 0 || scale == 0) horizon = 1;
  // Horizons within the reach of a dead time leave the input's weight singular at the answer,
  // which costs the doubling digits. The dense form is as quick there.
  const double unknowns = horizon * real(system.inputs());
  // So does a horizon over which a slow system has barely begun to answer.
  const bool barely_begun = horizon * std::abs(1 - loop.radius) < 0.02 && unknowns <= 256;
  if (horizon == 1 || unknowns <= 16 || barely_begun ||
      (horizon <= real(system.order() + 1) && unknowns <= 512)) {
    return {least_eigenvalue(supply_form(system, supply, static_cast<Index>(horizon))), kUnknown,
            scale};
  }

  const bool endless = horizon == kInfinity;
  const double most_reward = -least_eigenvalue(-supply.r);  // For output energy.
  if (endless && !loop.stable() && most_reward < 0) return {-kInfinity, kUnknown, scale};
  if (endless && loop.marginal()) return marginal_limit(loop, supply, scale);

  const Stage stage(loop.system_for(horizon), supply);
  Doubling doubling(stage);
  LevelSearch search{endless ? kEndless : static_cast<std::uint64_t>(horizon), stage.input(0),
                     scale, tolerance};
  if (!loop.stable()) {
    const double level = turning_level(doubling, search);
    // On the circle rounding builds up with the horizon, but no horizon goes below the limit.
    if (horizon > 1e3 && most_reward >= 0 && loop.radius < 1 + kStabilityMargin) {
      const Least limit = marginal_limit(loop, supply, scale);
      if (level < limit.value) return limit;
    }
    return {level, kUnknown, scale};
  }

  // The limit is at most the deepest trough, and equals it unless output energy earns supply. The
  // best input of a long horizon is then a sine under a half-sine window.
  const Trough trough = deepest_trough(loop, supply);
  search.anchor = std::min(trough.value, search.ceiling);
  search.guess = trough.value + trough.curvature / 2 * std::pow(kPi / (horizon + 1), 2);
  const double size = std::abs(trough.value) + scale;
  const bool settled =
      horizon * (1 - loop.radius) > 50 && search.guess - trough.value <= 10 * tolerance * size;
  if (tolerance >= kRoughAccuracy && most_reward <= 0 && settled)
    return {std::min(search.guess, search.ceiling), trough.frequency, scale};
  if (endless) {
    // The test proves that the grid missed no trough. Right beside one, its rounding can fail it.
    search.ceiling = search.anchor;
    const auto holds = [&](double gap) {
      return doubling.test(search.anchor - gap * size, kEndless).holds;
    };
    if (holds(100 * tolerance) || (most_reward <= 0 && holds(1e-7)))
      return {search.anchor, trough.frequency, scale};
  }
  double level = turning_level(doubling, search);
  if (level < search.anchor && level > search.anchor - 1e-7 * size && most_reward <= 0)
    level = search.anchor;
  return {level, level < search.anchor ? kUnknown : trough.frequency, scale};
}

}  // namespace dissipa
