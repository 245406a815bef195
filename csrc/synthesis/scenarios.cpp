#include "synthesis/scenarios.hpp"

#include <cmath>

#include "dissipativity/analysis.hpp"
#include "dissipativity/measures.hpp"

namespace dissipa {
namespace {

constexpr Index kScenarioPairs = 4;
constexpr double kScenarioSize = 1.5;  // Standard deviations, in every direction at once.

std::optional<System> at_the_edge(const Network& plant, const Network& loop, double reach) {
  const Least peak = gain_of({loop.system(), loop.essential_states()}, kInfinity, kRoughAccuracy);
  if (std::isnan(peak.frequency)) return {};
  const Tangent height = [&](const System& system) {
    return steady_figure(response_gain, system, peak.frequency);
  };
  const Vector slopes = slopes_of(loop, height, height(loop.system()));
  if (!slopes.allFinite() || largest(slopes) == 0) return {};
  return plant.system_with(reach * slopes.stableNormalized());
}

}  // namespace

std::optional<Network> loop_around(const Network& plant, const System& controller,
                                   const Weights& weights) {
  const auto part = Network::of(Block{controller, {}});
  if (!part) return {};
  auto loop = mixed_sensitivity(plant, *part, weights);
  if (!loop) return {};
  return std::move(*loop);
}

std::vector<System> scenarios(const Network& plant, Random& random) {
  std::vector<System> plants{plant.system()};
  for (Index k = 0; k < kScenarioPairs && plant.uncertainties() > 0; ++k) {
    const Vector errors =
        Vector::NullaryExpr(plant.uncertainties(), [&] { return random.normal(); });
    for (const double sign : {-1.0, 1.0}) {
      const double size = sign * kScenarioSize * std::sqrt(real(errors.size()));
      if (auto drawn = plant.system_with(size * errors.normalized()))
        plants.push_back(std::move(*drawn));
    }
  }
  constexpr double kHandicapLimit = 1.96 * 1.96;  // The rivals that a 95 % interval covers.
  for (const RivalNetwork& rival : plant.rivals(kHandicapLimit)) {
    if (rival.network) plants.push_back(rival.network->system());
  }
  return plants;
}

WorstPeak worst_peak(const Network& plant, const System& controller, const Weights& weights,
                     double confidence) {
  WorstPeak worst;
  const auto loop = loop_around(plant, controller, weights);
  if (!loop) return worst;
  if (const auto peak = l2_gain(*loop, kInfinity, confidence))
    worst.high = peak->interval ? peak->interval->high : peak->value;
  const double square = std::pow(Uncertainty(plant, confidence).quantile(), 2);
  std::vector<RivalNetwork> allowed = plant.rivals(square);
  allowed.push_back({plant, 0});
  for (const auto& [other, handicap] : allowed) {
    const auto closed = other ? loop_around(*other, controller, weights) : std::nullopt;
    if (!closed) continue;
    if (auto edge = at_the_edge(*other, *closed, std::sqrt(square - handicap)))
      worst.plants.push_back(std::move(*edge));
  }
  return worst;
}

}  // namespace dissipa
