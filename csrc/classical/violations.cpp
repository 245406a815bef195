#include "classical/violations.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "model/frequency.hpp"

namespace dissipa {
namespace {

SupplyCurve curve_of(const Uncertainty& uncertainty, const Vector& frequencies,
                     const std::function<double(const ComplexMatrix&, double)>& figure) {
  const auto curve = [&](const System& system) -> Vector {
    FrequencyResponse response(with_scaled_states(system));
    return frequencies.unaryExpr([&](double frequency) {
      const ComplexMatrix& value = response.at(frequency);
      return value.allFinite() && !interrupted() ? figure(value, frequency) : kUnknown;
    });
  };
  const Vector values = curve(uncertainty.network().system());
  return {values, uncertainty.envelope(curve, values)};
}

SupplyCurve least_supplies(const Uncertainty& uncertainty, const Supply& supply,
                           const Vector& frequencies) {
  SupplyCurve found = curve_of(uncertainty, frequencies, [&](const ComplexMatrix& value, double) {
    return least_steady_supply(value, supply);
  });
  const std::vector<Band> unexcited = uncertainty.network().unexcited();
  for (Index k = 0; k < frequencies.size(); ++k) {
    if (!in_bands(unexcited, frequencies(k))) continue;
    found.envelope.low(k) = -kInfinity;
    found.envelope.high(k) = kInfinity;
  }
  return found;
}

// Points at ever greater distances to either side of each edge, among those of the grid.
Vector around_edges(const std::vector<Band>& bands, Band within, std::vector<double> points) {
  constexpr int kOctaves = 24;
  points.insert(points.end(), {within.low, within.high});
  for (const Band& band : bands) {
    for (const double edge : {band.low, band.high}) {
      points.push_back(edge);
      for (int k = 2; k <= 2 * kOctaves; ++k)
        points.insert(points.end(),
                      {edge * (1 - std::exp2(-0.5 * k)), edge * (1 + std::exp2(-0.5 * k))});
    }
  }
  for (double& point : points) point = std::clamp(point, within.low, within.high);
  std::sort(points.begin(), points.end());
  points.erase(std::unique(points.begin(), points.end()), points.end());
  return Eigen::Map<Vector>(points.data(), static_cast<Index>(points.size()));
}

// Fieller's interval: as far as the envelope includes zero.
Interval open_around(double edge, const Vector& points, const Envelope& envelope) {
  const auto doubt = [&](Index k) { return std::min(envelope.high(k), -envelope.low(k)); };
  const Index start = std::lower_bound(points.begin(), points.end(), edge) - points.begin();
  const auto end = [&](Index step) {
    Index k = start;
    for (; k + step >= 0 && k + step < points.size(); k += step) {
      if (!(doubt(k + step) < 0)) continue;
      const double share = std::isfinite(doubt(k)) ? std::max(doubt(k), 0.0) /
                                                         (std::max(doubt(k), 0.0) - doubt(k + step))
                                                   : 1;
      return points(k) + share * (points(k + step) - points(k));
    }
    return points(k);
  };
  return {end(-1), end(1)};
}

bool is_of_the_hold(const Uncertainty& uncertainty, const Supply& supply, Band band,
                    const std::vector<double>& grid) {
  // The cosine of a degree past the limit. Aliases make as much of a passive plant's samples.
  constexpr double kAliases = -0.02;
  const Vector none = Vector::Zero(supply.q.rows());
  const Vector points = around_edges({}, band, grid);
  const SupplyCurve earlier =
      curve_of(uncertainty, points, [&](const ComplexMatrix& value, double frequency) {
        return steady_share(std::polar(1.0, frequency / 2) * value, supply, none);
      });
  // Neither may the record deny it anywhere, nor the estimate plainly in most of the band.
  return !(earlier.envelope.high.array() < kAliases).any() &&
         2 * (earlier.values.array() < 10 * kAliases).count() < points.size();
}

}  // namespace

Result<std::vector<Violation>> violations_of(const Network& network, const Supply& supply,
                                             Band band, double confidence) {
  if (auto failure = check(supply, network.system())) return *failure;
  if (auto failure = check_band(band)) return *failure;
  if (auto failure = check_confidence(confidence)) return *failure;
  const ClosedLoop loop(network.system(), network.essential_states());
  const Uncertainty uncertainty(network, confidence);
  const std::vector<Band> bands = violating_bands(loop, supply, band);
  const std::vector<double> grid = frequency_grid(loop.poles);
  const Vector points =
      uncertainty.any() && !bands.empty() ? around_edges(bands, band, grid) : Vector();
  const Envelope envelope = least_supplies(uncertainty, supply, points).envelope;
  const auto range = [&](double edge) {
    return points.size() > 0 ? open_around(edge, points, envelope) : Interval{edge, edge};
  };
  std::vector<Violation> found;
  for (const Band& one : bands)
    found.push_back(
        {one, range(one.low), range(one.high), is_of_the_hold(uncertainty, supply, one, grid)});
  if (interrupted()) return interruption();
  return found;
}

Result<SupplyCurve> supply_curve(const Network& network, const Supply& supply,
                                 const Vector& frequencies, double confidence) {
  if (auto failure = check(supply, network.system())) return *failure;
  if (auto failure = check_confidence(confidence)) return *failure;
  SupplyCurve curve = least_supplies(Uncertainty(network, confidence), supply, frequencies);
  if (interrupted()) return interruption();
  return curve;
}

}  // namespace dissipa
