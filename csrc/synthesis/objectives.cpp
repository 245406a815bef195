#include "synthesis/objectives.hpp"

#include <algorithm>
#include <cmath>

#include "dissipativity/measures.hpp"
#include "linalg/decompositions.hpp"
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
  Vector gradient = Vector::Zero(point.size());
  for (Index k = 0; k < point.size(); ++k) {
    if (units(k) == 0) continue;
    // A slow pole has few digits to spare, so the step is made one that a double holds exactly.
    const double step =
        (point(k) + std::max(1e-7 * units(k), 1e3 * kEpsilon * std::abs(point(k)))) - point(k);
    gradient(k) = (function(point + step * Vector::Unit(point.size(), k)) - here) / step;
  }
  return gradient;
}

using Function = std::function<double(const Vector&)>;

// A value at one point, and a cheap function that has its gradient there.
struct Local {
  double value;
  Function tangent{};
};

// The worst gain over the plants. The search for it ends once it has reached the ceiling.
Local worst_gain(const Design& design, const Weights& weights, double horizon, const Vector& point,
                 double ceiling = kInfinity) {
  const auto gain_on = [&design, weights, horizon](const System& plant, const Vector& at) -> Least {
    const System k = design.controller(at);
    const auto loop = loop_growth(plant, k) <= -design.clearance()
                          ? weighted_loop(plant, k, weights)
                          : std::nullopt;
    if (!loop) return {kInfinity};
    return gain_of(ClosedLoop(loop->system(), loop->essential_states()), horizon,
                   horizon == kInfinity && !design.proves_peaks ? kRoughAccuracy : kFullAccuracy);
  };
  Least worst{-1};
  const System* active = design.plants.data();
  for (const System& plant : design.plants) {
    const Least least = gain_on(plant, point);
    if (!(least.value <= worst.value)) std::tie(worst, active) = std::pair(least, &plant);
    if (!(worst.value < ceiling)) return {std::isnan(worst.value) ? kInfinity : worst.value};
  }
  // A peak's height has the gradient of the response at its fixed frequency. That is kept off
  // zero, where a weight's integrator cancels the controller's.
  return {
      worst.value, [=, &design](const Vector& moved) {
        if (horizon < kInfinity || std::isnan(worst.frequency))
          return gain_on(*active, moved).value;
        const auto loop = weighted_loop(*active, design.controller(moved), weights);
        if (!loop) return kInfinity;
        return response_gain(FrequencyResponse(with_scaled_states(loop->system()))
                                 .at(std::max(worst.frequency, 1e-3 * design.structure.slowest)));
      }};
}

Local sensitivity_peak(const Design& design, const Vector& point) {
  return worst_gain(design, {}, kInfinity, point);
}

Local noise_peak(const Design& design, const Vector& point) {
  return worst_gain(design, {{}, static_gain(identity(1)), {}}, kInfinity, point);
}

Local speed_peak(const Design& design, const Vector& point) {
  const Matrix one = identity(1);
  return worst_gain(design, {{}, {}, System{0 * one, one, -one, one}}, kInfinity, point);
}

// The share of each limit that the controller uses.
std::vector<Local> usages(const Design& design, const Vector& point) {
  std::vector<Local> shares;
  if (const double room = design.limits.sensitivity - 1; room < kInfinity) {
    const Local peak = sensitivity_peak(design, point);
    shares.push_back({(peak.value - 1) / room,
                      [peak, room](const Vector& at) { return (peak.tangent(at) - 1) / room; }});
  }
  if (const double limit = design.noise_limit(point); limit < kInfinity) {
    const Local peak = noise_peak(design, point);
    shares.push_back({peak.value / limit, [peak, &design](const Vector& at) {
                        return peak.tangent(at) / design.noise_limit(at);
                      }});
  }
  if (const double limit = design.speed_limit; limit < kInfinity) {
    const Local peak = speed_peak(design, point);
    shares.push_back(
        {peak.value / limit, [peak, limit](const Vector& at) { return peak.tangent(at) / limit; }});
  }
  return shares;
}

// The geometric mean of the singular values. Units only multiply it by a constant.
Local inverse_integral_gain(const Design& design, const Vector& point) {
  const auto inverse = [&design](const Vector& at) {
    return std::exp(-svd(design.structure.gains(at).ki).values.array().log().mean());
  };
  return {inverse(point), inverse};
}

}  // namespace

System Design::controller(const Vector& coefficients) const {
  return in_series(
      in_series(static_gain(from_output.asDiagonal()), structure.controller(coefficients)),
      static_gain(to_input.asDiagonal()));
}

PidGains Design::gains(const Vector& coefficients) const {
  PidGains found = structure.gains(coefficients);
  for (Matrix* gain : {&found.kp, &found.ki, &found.kd})
    *gain = to_input.asDiagonal() * *gain * from_output.asDiagonal();
  return found;
}

double Design::noise_limit(const Vector& coefficients) const {
  if (!least_noise_limit || structure.family != Family::kFilteredPid) return limits.noise;
  return std::max(kUsualNoiseRatio * spectral_norm(gains(coefficients).kp), *least_noise_limit);
}

Limits Design::peaks(const Vector& coefficients) const {
  return {sensitivity_peak(*this, coefficients).value, noise_peak(*this, coefficients).value};
}

double Design::speed(const Vector& coefficients) const {
  return speed_peak(*this, coefficients).value;
}

double Design::usage(const Vector& coefficients) const {
  double most = 0;
  for (const Local& share : usages(*this, coefficients)) most = std::max(most, share.value);
  return most;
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

Objective Design::cost() const {
  return [this](const Vector& point, double ceiling) {
    std::vector<Local> factors = usages(*this, point);
    const double exponent = factors.empty() ? 1 : 1 / stiffness;
    factors.erase(std::remove_if(factors.begin(), factors.end(),
                                 [](const Local& share) { return share.value <= 1; }),
                  factors.end());
    double penalty = 1;
    for (const Local& share : factors) penalty *= share.value;
    if (!std::isfinite(penalty)) return Sloped{};
    const Local goal = for_integral_gain ? inverse_integral_gain(*this, point)
                                         : worst_gain(*this, weights, horizon, point,
                                                      std::pow(ceiling / penalty, 1 / exponent));
    Sloped cost{std::pow(goal.value, exponent) * penalty};
    if (!goal.tangent) cost.value = std::max(cost.value, ceiling);  // Whatever the rounding.
    if (!(cost.value < ceiling)) return cost;
    const auto tangent = [&](const Vector& moved) {
      double product = std::pow(goal.tangent(moved), exponent);
      for (const Local& share : factors) product *= share.tangent(moved);
      return product;
    };
    cost.gradient = differences(tangent, point, structure.units(point));
    return cost;
  };
}

}  // namespace dissipa
