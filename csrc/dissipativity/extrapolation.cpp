#include "dissipativity/extrapolation.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "dissipativity/verdict.hpp"
#include "model/frequency.hpp"

namespace dissipa {
namespace {

// The nearest frequency that is excited, band edges included; NaN if there is none.
double nearest_excited(const std::vector<Band>& bands, double frequency) {
  frequency = std::abs(std::remainder(frequency, 2 * kPi));
  for (const auto& [low, high] : bands) {
    if (frequency < low || frequency > high) continue;
    if (low <= 0) return high < kPi ? high : kUnknown;
    return high >= kPi || frequency - low < high - frequency ? low : high;
  }
  return frequency;
}

// The worst steady figure at the excited frequencies. `sign` is -1 where a large one is bad.
Least worst_where_excited(const ClosedLoop& loop, const std::vector<Band>& bands,
                          const SteadyFigure& steady, double sign) {
  std::vector<double> grid = frequency_grid(loop.poles);
  for (double& frequency : grid) frequency = nearest_excited(bands, frequency);
  grid.erase(std::unique(grid.begin(), grid.end()), grid.end());
  if (grid.front() > 0) grid.insert(grid.begin(), 0);
  if (grid.back() < kPi) grid.push_back(kPi);
  FrequencyResponse response(loop.system);
  const auto merit = [&](double frequency) {
    return sign * steady(response.at(nearest_excited(bands, frequency)));
  };
  const Minimum worst = lowest_minima(merit, grid, 1).front();
  return {sign * worst.value, nearest_excited(bands, worst.position)};
}

Figure where_excited(const std::vector<Band>& bands, const SteadyFigure& steady, bool is_gain) {
  const double sign = is_gain ? -1 : 1;
  return {[&bands, &steady, sign](const ClosedLoop& drawn, double) {
            return worst_where_excited(drawn, bands, steady, sign);
          },
          [&steady](const ClosedLoop&, const Least& worst) -> Tangent {
            return [&steady, frequency = worst.frequency](const System& system) {
              return steady_figure(steady, system, frequency);
            };
          },
          -sign * kInfinity, is_gain};
}

// How far the steady figure moves when the plants that are unexcited at this frequency vanish,
// double or change sign: errors of the size of the response itself.
double dependence_on_plants(const Network& network, const SteadyFigure& steady, double frequency) {
  const double here = steady_figure(steady, network.system(), frequency);
  double most = 0;
  for (const double factor : {0.0, 2.0, -1.0}) {
    std::vector<Block> blocks;
    for (const Block& block : network.blocks()) {
      System system = block.system;
      if (in_bands(block.unexcited, frequency)) {
        system.c *= factor;
        system.d *= factor;
      }
      blocks.push_back({std::move(system), {}});
    }
    const auto changed = Network::of(std::move(blocks), network.wiring());
    if (!changed) return kInfinity;
    const double change = std::abs(steady_figure(steady, changed->system(), frequency) - here);
    if (!std::isfinite(change)) return kInfinity;
    most = std::max(most, change);
  }
  return most;
}

}  // namespace

std::optional<Extrapolation> extrapolation_of(const Uncertainty& uncertainty,
                                              const ClosedLoop& loop, const Least& least,
                                              const SteadyFigure& steady, bool is_gain,
                                              Band asked) {
  const Network& network = uncertainty.network();
  std::vector<Band> bands = network.unexcited();
  const bool whole = asked.low == 0 && asked.high == kPi;
  const bool diverges = !loop.stable() && only_unexcited_poles_diverge(loop, bands) &&
                        (whole || !std::isfinite(least.value));
  if (!diverges && !in_bands(bands, least.frequency)) return {};
  if (asked.high < kPi) add_band(bands, {asked.high, kPi});
  add_low_band(bands, asked.low);

  // The part of the figure that the response makes: a generous limit does not hide it in a margin.
  const double idle = steady(ComplexMatrix::Zero(network.outputs(), network.inputs()));
  const double size = std::abs(least.value - (std::isfinite(idle) ? idle : 0));
  if (!diverges && std::isfinite(size)) {
    double change = dependence_on_plants(network, steady, least.frequency);
    if (change <= kVerdictTolerance * (size + least.scale)) change = 0;
    if (change <= kPracticallySame * size)
      return Extrapolation{{least.value - change, least.value + change}, false};
  }

  Interval range{is_gain ? 0 : -kInfinity, kInfinity};
  if (std::isnan(nearest_excited(bands, 0))) return Extrapolation{range, true};
  const double sign = is_gain ? -1 : 1;
  const Figure excited = where_excited(bands, steady, is_gain);
  const Least seen = excited.of_loop(loop, kFullAccuracy);
  if (!std::isfinite(seen.value)) return Extrapolation{range, true};
  const Interval shown = uncertainty.interval(excited, loop, seen);
  double best = is_gain ? shown.low : shown.high;

  if (!diverges && std::isfinite(size)) {
    if (sign * (seen.value - least.value) <= kPracticallySame * size) {
      range = {least.value, least.value};
      (is_gain ? range.low : range.high) = best;
      return Extrapolation{range, true};
    }
    // A finite horizon falls short of the steady figure, at the excited frequencies too.
    const double limit = steady_figure(steady, loop.system, least.frequency);
    if (sign * (least.value - limit) > 0)
      best = is_gain ? best * least.value / limit : best + least.value - limit;
  }
  (is_gain ? range.low : range.high) = best;
  return Extrapolation{range, true};
}

std::optional<double> best_where_resolved(const Uncertainty& uncertainty, const ClosedLoop& loop,
                                          const Least& least, const SteadyFigure& steady,
                                          bool is_gain, Band asked, double horizon) {
  const Network& network = uncertainty.network();
  std::vector<Band> bands = network.unresolved(horizon);
  if (bands.empty() || !(loop.stable() ? in_bands(bands, least.frequency)
                                       : only_unresolved_poles_diverge(loop, network)))
    return {};
  for (const Band& band : network.unexcited()) bands.push_back(band);
  bands = merged(std::move(bands));
  if (asked.high < kPi) add_band(bands, {asked.high, kPi});
  add_low_band(bands, asked.low);
  const double nothing = is_gain ? 0 : kInfinity;
  if (std::isnan(nearest_excited(bands, 0))) return nothing;
  const Figure resolved = where_excited(bands, steady, is_gain);
  const Least seen = resolved.of_loop(loop, kFullAccuracy);
  if (!std::isfinite(seen.value)) return nothing;
  const Interval shown = uncertainty.interval(resolved, loop, seen);
  return is_gain ? shown.low : shown.high;
}

}  // namespace dissipa
