#include "synthesis/objectives.hpp"

#include <algorithm>
#include <cmath>

#include "dissipativity/measures.hpp"
#include "model/frequency.hpp"
#include "model/realization.hpp"

namespace dissipa {
namespace {

std::optional<Network> weighted_loop(const System& plant, const System& controller,
                                     const Weights& weights) {
  const auto of_plant = Network::of(Block{plant, {}});
  const auto of_controller = Network::of(Block{controller, {}});
  if (!of_plant || !of_controller) return {};
  auto loop = mixed_sensitivity(*of_plant, *of_controller, weights);
  if (!loop) return {};
  return std::move(*loop);
}

double loop_growth(const System& plant, const System& controller) {
  const auto loop = weighted_loop(plant, controller, {});
  return loop ? spectral_radius(loop->system().a) - 1 : kInfinity;
}

Vector differences(const std::function<double(const Vector&)>& function, const Vector& point,
                   const Vector& units) {
  const double here = function(point);
  Vector gradient(point.size());
  for (Index k = 0; k < point.size(); ++k) {
    // A slow pole has few digits to spare, so the step is made one that a double holds exactly.
    const double step =
        (point(k) + std::max(1e-7 * units(k), 1e3 * kEpsilon * std::abs(point(k)))) - point(k);
    gradient(k) = (function(point + step * Vector::Unit(point.size(), k)) - here) / step;
  }
  return gradient;
}

}  // namespace

System Design::controller(const Vector& coefficients) const {
  return in_series(
      in_series(static_gain(from_output.asDiagonal()), structure.controller(coefficients)),
      static_gain(to_input.asDiagonal()));
}

double Design::clearance() const {
  return std::clamp(1e-4 * structure.slowest, 10 * kStabilityMargin, 1e-6);
}

bool Design::stabilises(const Vector& coefficients) const {
  return growth()(coefficients, -kInfinity).value <= -clearance();
}

Objective Design::growth() const {
  return [this](const Vector& point, double ceiling) {
    Sloped worst{-1};
    const System* active = plants.data();
    for (const System& plant : plants) {
      const double value = loop_growth(plant, controller(point));
      if (value > worst.value) std::tie(worst.value, active) = std::pair(value, &plant);
    }
    if (worst.value < ceiling) {
      worst.gradient =
          differences([&](const Vector& moved) { return loop_growth(*active, controller(moved)); },
                      point, structure.units(point));
    }
    return worst;
  };
}

Objective Design::gain() const {
  const auto gain_on = [this](const System& plant, const Vector& point) -> Least {
    const System k = controller(point);
    const auto loop =
        loop_growth(plant, k) <= -clearance() ? weighted_loop(plant, k, weights) : std::nullopt;
    if (!loop) return {kInfinity};
    return gain_of(ClosedLoop(loop->system(), loop->essential_states()), horizon,
                   horizon == kInfinity ? kRoughAccuracy : kFullAccuracy);
  };
  return [this, gain_on](const Vector& point, double ceiling) {
    Least worst{-1};
    const System* active = plants.data();
    for (const System& plant : plants) {
      const Least least = gain_on(plant, point);
      if (!(least.value <= worst.value)) std::tie(worst, active) = std::pair(least, &plant);
      if (!(worst.value < ceiling))
        return Sloped{std::isnan(worst.value) ? kInfinity : worst.value};
    }
    // A peak's height has the gradient of the response at its fixed frequency. That is kept off
    // zero, where a weight's integrator cancels the controller's.
    const auto tangent = [&](const Vector& moved) {
      if (horizon < kInfinity || std::isnan(worst.frequency)) return gain_on(*active, moved).value;
      const auto loop = weighted_loop(*active, controller(moved), weights);
      if (!loop) return kInfinity;
      return response_gain(FrequencyResponse(with_scaled_states(loop->system()))
                               .at(std::max(worst.frequency, 1e-3 * structure.slowest)));
    };
    return Sloped{worst.value, differences(tangent, point, structure.units(point))};
  };
}

}  // namespace dissipa
