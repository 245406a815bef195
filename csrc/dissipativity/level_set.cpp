#include "dissipativity/level_set.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "dissipativity/verdict.hpp"
#include "model/frequency.hpp"

namespace dissipa {
namespace {

// The angles of the pencil's eigenvalues, ascending. Those off the circle do no harm.
std::vector<double> singular_angles(const ClosedLoop& loop, const Supply& supply) {
  const Units units = supply_units(loop.system, supply, loop.memory);
  const Stage stage(suited_to(loop, supply, kInfinity), supply);
  const auto into = units.inputs.asDiagonal();
  const Matrix b = stage.b * into;
  const Matrix cross = stage.cross * into;
  const Index order = b.rows();
  const Index inputs = b.cols();
  // m [x; costate; w] = z n [x; costate; w]
  Matrix m = Matrix::Zero(2 * order + inputs, 2 * order + inputs);
  Matrix n = m;
  m.topRows(order) << stage.a, 0 * stage.a, b;
  m.middleRows(order, order) << -stage.state, identity(order), -cross;
  m.bottomRows(inputs) << cross.transpose(), 0 * b.transpose(), into * stage.input * into;
  n.topLeftCorner(order, order) = identity(order);
  n.block(order, order, order + inputs, order) << stage.a.transpose(), -b.transpose();
  // Any point off the circle turns it into a plain eigenvalue problem, unless it is an eigenvalue.
  constexpr double kShift = -0.61803398875;
  const Matrix inverted = solve(m - kShift * n, n.leftCols(2 * order)).topRows(2 * order);
  std::vector<double> angles;
  for (const Complex& value : inverted.allFinite() ? eigenvalues(inverted) : ComplexVector()) {
    const double angle = std::arg(kShift + 1.0 / value);
    if (angle > 0) angles.push_back(angle);
  }
  std::sort(angles.begin(), angles.end());
  return angles;
}

// The band's ends, and the points within it: those given, and one between any two singular angles.
std::vector<double> points_in(Band band, std::vector<double> points, std::vector<double> angles) {
  angles.insert(angles.end(), {band.low, band.high});
  std::sort(angles.begin(), angles.end());
  for (std::size_t k = 1; k < angles.size(); ++k) points.push_back((angles[k - 1] + angles[k]) / 2);
  const auto outside = [&](double point) { return point <= band.low || point >= band.high; };
  points.erase(std::remove_if(points.begin(), points.end(), outside), points.end());
  points.insert(points.end(), {band.low, band.high});
  std::sort(points.begin(), points.end());
  points.erase(std::unique(points.begin(), points.end()), points.end());
  return points;
}

// So near that the rounding of the pole turns the phase by more than a verdict's tolerance.
bool beside_a_lasting_pole(const ClosedLoop& loop, double frequency) {
  constexpr double kBeside = 10 * kEpsilon / kVerdictTolerance;
  return ((loop.poles.array().abs() - 1).abs() < kStabilityMargin &&
          (loop.poles.array() - std::polar(1.0, frequency)).abs() < kBeside)
      .any();
}

bool diverges_in(const ClosedLoop& loop, Band band, bool is_gain) {
  constexpr double kOnCircle = 1e-7;   // As ClosedLoop::marginal has it.
  constexpr double kSlowGrowth = 0.1;  // An estimate puts an integrator up to so far outside.
  return std::any_of(loop.poles.begin(), loop.poles.end(), [&](Complex pole) {
    const bool integrates =
        std::abs(std::log(pole)) < band.low && std::log(std::abs(pole)) < kSlowGrowth * band.low;
    if (std::abs(pole) < 1 - kStabilityMargin || integrates) return false;
    return std::abs(pole) > 1 + kOnCircle ||
           (is_gain && in_bands({{band.low - kOnCircle, band.high}}, std::abs(std::arg(pole))));
  });
}

}  // namespace

Failure check_band(Band band) {
  if (0 <= band.low && band.low < band.high && band.high <= kPi) return {};
  return model_error(
      "The band is %.9g to %.9g rad/sample. Give two ascending frequencies from 0 to pi.", band.low,
      band.high);
}

double steady_share(const ComplexMatrix& response, const Supply& supply, const Vector& floor) {
  const Matrix size = response.cwiseAbs();
  const Matrix terms = supply.q.cwiseAbs() + 2 * symmetric_part(times(supply.s.cwiseAbs(), size)) +
                       transposed_times(size, times(supply.r.cwiseAbs(), size));
  // An input of a gyrator has no terms of its own, and is judged by those that it shares.
  constexpr double kShared = 1e-6;
  const Vector units =
      input_units((terms.diagonal() + floor).cwiseMax(kShared * terms.rowwise().maxCoeff()));
  const auto into = units.asDiagonal();
  return least_steady_supply(response * units.cast<Complex>().asDiagonal(),
                             {into * supply.q * into, into * supply.s, supply.r});
}

Least worst_in_band(const ClosedLoop& loop, Band band, const Steady& steady, double tolerance) {
  const double sign = steady.is_gain ? -1 : 1;
  if (diverges_in(loop, band, steady.is_gain)) return {-sign * kInfinity};
  FrequencyResponse response(loop.system);
  // The search mirrors its grid at 0 and pi, so the band is stretched over those.
  const double stretch = (band.high - band.low) / kPi;
  // Beside a pole on the circle, its last digit would decide the sign of a lossless supply.
  constexpr double kPoleRounding = 1e-13;
  const double radius = loop.marginal() && !steady.is_gain ? 1 + kPoleRounding : 1;
  const auto merit = [&](double place) {
    const double folded = std::abs(std::remainder(place, 2 * kPi));
    const ComplexMatrix& value = response.at_point(std::polar(radius, band.low + stretch * folded));
    return value.allFinite() ? sign * steady.of_response(value) : kInfinity;
  };
  const auto lowest_among = [&](std::vector<double> points) {
    for (double& point : points) point = std::min((point - band.low) / stretch, kPi);
    return lowest_minima(merit, points, 1).front();
  };
  const std::vector<double> grid = frequency_grid(loop.poles);
  Minimum best = lowest_among(points_in(band, grid, {}));
  constexpr int kMostLevels = 8;  // They converge quadratically.
  for (int k = 0; k < kMostLevels && tolerance < kRoughAccuracy && std::isfinite(best.value); ++k) {
    const double level = best.value - tolerance * std::abs(best.value);
    const Minimum lower =
        lowest_among(points_in(band, grid, singular_angles(loop, steady.at_level(sign * level))));
    if (!(lower.value < level) || interrupted()) break;
    best = lower;
  }
  return {sign * best.value, std::min(band.low + stretch * best.position, band.high)};
}

std::vector<Band> violating_bands(const ClosedLoop& loop, const Supply& supply, Band band) {
  // Where the response vanishes, its rounding is still that of the whole system.
  constexpr double kLeastTerms = 1e-3;
  const Vector floor = kLeastTerms * supply_terms(loop.system, supply, loop.memory);
  FrequencyResponse response(loop.system);
  const auto share = [&](double frequency) {
    const ComplexMatrix& value = response.at(frequency);
    return value.allFinite() ? steady_share(value, supply, floor) : kUnknown;
  };
  std::vector<Minimum> points;
  for (const double frequency :
       points_in(band, frequency_grid(loop.poles), singular_angles(loop, supply))) {
    if (beside_a_lasting_pole(loop, frequency)) continue;
    if (const double value = interrupted() ? 0 : share(frequency); !std::isnan(value))
      points.push_back({frequency, value});
  }
  std::vector<Band> bands;
  const auto is_negative = [](Minimum point) { return point.value < 0; };
  for (auto first = points.begin(), end = first;
       (first = std::find_if(end, points.end(), is_negative)) != points.end();) {
    end = std::find_if_not(first, points.end(), is_negative);
    if (std::none_of(first, end, [](Minimum point) { return point.value < -kVerdictTolerance; }))
      continue;
    // A supply that only tends to zero at an end of the band is negative up to that end.
    const auto plain = [](Minimum point) { return std::abs(point.value) > kVerdictTolerance; };
    Band found = band;
    if (std::any_of(points.begin(), first, plain))
      found.low = root_between(share, first[-1], *first);
    if (std::any_of(end, points.end(), plain)) found.high = root_between(share, end[-1], *end);
    bands.push_back(found);
  }
  return bands;
}

}  // namespace dissipa
