#include "classical/crossings.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "model/frequency.hpp"
#include "model/sizes.hpp"

namespace dissipa {
namespace {

// An S or a T this small is the rounding of a zero: an integrator's, or Tustin's at z = -1.
constexpr double kVanishing = 1e-8;
constexpr double kThreeDecibels = 0.70794578438413791;  // 10^(-3/20)

using Level = std::function<double(Complex)>;  // Of T; zero at a crossing.

double off_unit_circle(Complex t) { return t.real() - 0.5; }
double off_real_axis(Complex t) { return t.imag(); }
Level off_magnitude(double magnitude) {
  return [magnitude](Complex t) { return std::abs(t) - magnitude; };
}

// The factor on L that puts this point of the real axis on -1.
double critical_factor(Complex t) { return 1 - 1 / t.real(); }
// The lag, from 0 to 2 pi, that puts this point of the unit circle on -1.
double critical_lag(Complex t) { return kPi + std::arg(t / (1.0 - t)); }
double angle_to_critical(Complex t) { return kPi - std::abs(critical_lag(t) - kPi); }

// The first point past zero that golden sections find in a dip towards it, or else their last.
Minimum bottom_of_dip(const std::function<double(double)>& function, double left, Minimum best,
                      double right) {
  constexpr int kSections = 24;  // They leave 1e-5 of the width, and so 1e-10 of the depth.
  const double sign = best.value < 0 ? -1 : 1;
  for (int k = 0; k < kSections && sign * best.value > 0; ++k) {
    const bool rightwards = right - best.position > best.position - left;
    const double at = best.position + 0.381966 * ((rightwards ? right : left) - best.position);
    const Minimum trial{at, function(at)};
    if (sign * trial.value < sign * best.value) {
      (rightwards ? left : right) = best.position;
      best = trial;
    } else {
      (rightwards ? right : left) = at;
    }
  }
  return best;
}

// T on a grid that resolves the poles of both T and L.
class Sweep {
 public:
  Sweep(const ClosedLoop& t, const ComplexVector& open_poles) : response_(t.system) {
    // Nothing that counts as a crossing lies closer to a pole of L than this.
    const auto off_circle = [](Complex pole) {
      return std::abs(1 - std::abs(pole)) < kStabilityMargin ? pole * (1 - kStabilityMargin) : pole;
    };
    ComplexVector poles(t.poles.size() + open_poles.size());
    poles << t.poles, open_poles;
    grid_ = frequency_grid(poles.unaryExpr(off_circle));
    for (const double frequency : grid_) values_.push_back(interrupted() ? 0 : at(frequency));
  }

  Complex at(double frequency) { return response_.at(frequency)(0, 0); }

  // Ascending. `inner` leaves out the ends of the grid, where a level may be zero by symmetry.
  std::vector<double> roots(const Level& level, bool inner = false) {
    const auto function = [&](double frequency) { return level(at(frequency)); };
    const auto point = [&](std::size_t k) { return Minimum{grid_[k], level(values_[k])}; };
    const auto differ = [](Minimum x, Minimum y) { return (x.value < 0) != (y.value < 0); };
    // The slope at an end decides whether a crossing lies beside it.
    constexpr double kBeside = 1e-3;
    std::vector<Minimum> points;
    for (std::size_t k = 0; k < grid_.size(); ++k) {
      Minimum here = point(k);
      if (inner && (k == 0 || k + 1 == grid_.size())) {
        here.position += kBeside * (grid_[k == 0 ? 1 : k - 1] - here.position);
        here.value = function(here.position);
      }
      if (std::isfinite(here.value)) points.push_back(here);
    }
    std::vector<double> found;
    for (std::size_t k = 1; k < points.size() && !interrupted(); ++k) {
      const Minimum before = points[k - 1];
      const Minimum here = points[k];
      if (differ(before, here)) {
        found.push_back(root_between(function, before, here));
        continue;
      }
      // Two crossings may hide between neighbours, where the level dips by more than its height.
      const Minimum after = points[std::min(k + 1, points.size() - 1)];
      const double height = std::abs(here.value);
      if (differ(here, after) ||
          height >= std::min(std::abs(before.value), std::abs(after.value)) ||
          2 * height > std::max(std::abs(before.value), std::abs(after.value)))
        continue;
      const Minimum bottom = bottom_of_dip(function, before.position, here, after.position);
      if (!differ(bottom, here)) continue;
      found.push_back(root_between(function, before, bottom));
      found.push_back(root_between(function, bottom, after));
    }
    return found;
  }

 private:
  FrequencyResponse response_;
  std::vector<double> grid_;
  std::vector<Complex> values_;
};

// The state matrix of the loop whose L is multiplied by a factor.
Matrix with_gain(const System& t, double factor) {
  return t.a - (factor - 1) / (1 + (factor - 1) * t.d(0, 0)) * times(t.b, t.c);
}

// The factors at which a pole crosses the unit circle, ascending.
std::vector<Reading> critical_factors(Sweep& sweep) {
  std::vector<double> frequencies = sweep.roots(off_real_axis, true);
  frequencies.insert(frequencies.end(), {0, kPi});
  std::vector<Reading> factors;
  for (const double frequency : frequencies) {
    const Complex t = sweep.at(frequency);
    if (t.real() < -kVanishing || t.real() > 1 + kVanishing)
      factors.push_back({critical_factor(t), frequency});
  }
  std::sort(factors.begin(), factors.end(), [](Reading x, Reading y) { return x.value < y.value; });
  return factors;
}

// The first of the factors, which lead away from 1, beyond which an unstable loop is stable.
Reading first_cure(const System& t, const std::vector<Reading>& factors, Reading none) {
  for (std::size_t k = 0; k < factors.size() && !interrupted();) {
    const double next = k + 1 < factors.size() ? factors[k + 1].value
                                               : factors[k].value * (none.value > 1 ? 4 : 0.25);
    const ComplexVector poles = eigenvalues(with_gain(t, std::sqrt(factors[k].value * next)));
    const auto unstable = (!(poles.array().abs() < 1 - kStabilityMargin)).count();
    if (unstable == 0) return factors[k];
    k += (unstable + 1) / 2;  // A crossing brings back at most two poles.
  }
  return none;
}

void read_gains(Sweep& sweep, const ClosedLoop& t, Readings& readings) {
  std::vector<Reading> above;
  std::vector<Reading> below;
  for (const Reading& factor : critical_factors(sweep))
    (factor.value > 1 ? above : below).push_back(factor);
  std::reverse(below.begin(), below.end());
  if (!t.stable()) {
    readings.gain = first_cure(t.system, below, {0});
    readings.lower_gain = first_cure(t.system, above, {kInfinity});
    return;
  }
  if (!above.empty()) readings.gain = above.front();
  if (!below.empty()) readings.lower_gain = below.front();
}

void read_phases(Sweep& sweep, bool stable, Readings& readings) {
  for (const double frequency : sweep.roots(off_unit_circle)) {
    const Complex t = sweep.at(frequency);
    // A gain of exactly 1 at an end of the band has no phase to lose.
    if (std::abs(t.imag()) < std::sqrt(kVanishing)) continue;
    if (angle_to_critical(t) < readings.phase.value) {
      readings.phase = {angle_to_critical(t), frequency};
      readings.crossover = {frequency, frequency};
    }
    if (critical_lag(t) / frequency < readings.delay.value)
      readings.delay = {critical_lag(t) / frequency, frequency};
  }
  const bool crosses = std::isfinite(readings.phase.value);
  // A loop whose gain is above 1 at every frequency bears no delay at all.
  if (!stable || (!crosses && sweep.at(1).real() > 0.5)) readings.delay = {0};
  if (!stable) readings.phase.value = crosses ? -readings.phase.value : 0;
}

Reading bandwidth_of(Sweep& sweep) {
  const double steady = std::abs(sweep.at(0));
  if (steady < kVanishing) return {0};
  const std::vector<double> falls = sweep.roots(off_magnitude(kThreeDecibels * steady));
  return falls.empty() ? Reading{kInfinity} : Reading{falls.front(), falls.front()};
}

}  // namespace

ComplexVector open_poles_of(const System& t) {
  const Matrix open = with_gain(t, 0);
  const ComplexVector poles = open.allFinite() ? eigenvalues(open) : ComplexVector();
  return poles.allFinite() ? poles : ComplexVector();
}

Readings readings_of(const ClosedLoop& t, const ComplexVector& open_poles) {
  Sweep sweep(t, open_poles);
  Readings readings;
  read_gains(sweep, t, readings);
  read_phases(sweep, t.stable(), readings);
  if (t.stable()) readings.bandwidth = bandwidth_of(sweep);
  return readings;
}

double followed(const System& t, Margin margin, const Reading& reading) {
  FrequencyResponse response(with_scaled_states(t));
  const auto at = [&](double frequency) { return response.at(frequency)(0, 0); };
  const bool of_gain = margin == &Readings::gain || margin == &Readings::lower_gain;
  Level level = of_gain ? off_real_axis : off_unit_circle;
  if (margin == &Readings::bandwidth) level = off_magnitude(kThreeDecibels * std::abs(at(0)));
  double frequency = reading.frequency;
  if (frequency > 0 && frequency < kPi) {  // One step of Newton's method.
    const double step = 1e-6 * frequency;
    const double here = level(at(frequency));
    frequency -= here * step / (level(at(frequency + step)) - here);
  }
  if (of_gain) return critical_factor(at(frequency));
  if (margin == &Readings::phase)
    return std::copysign(angle_to_critical(at(frequency)), reading.value);
  return margin == &Readings::delay ? critical_lag(at(frequency)) / frequency : frequency;
}

}  // namespace dissipa
