#include "dissipativity/least_supply.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "base/random.hpp"
#include "dissipativity/displacement.hpp"
#include "dissipativity/doubling.hpp"
#include "dissipativity/level_set.hpp"
#include "model/frequency.hpp"
#include "model/realization.hpp"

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

// The frequency of a trough that lay between the points of the grid.
double missed_trough(const ClosedLoop& loop, const Supply& supply) {
  const auto least = [&](const ComplexMatrix& value) { return least_steady_supply(value, supply); };
  const auto at_level = [&](double level) {
    return Supply{supply.q - level * identity(supply.q.rows()), supply.s, supply.r};
  };
  return worst_in_band(loop, {0, kPi}, {least, false, at_level}, kFullAccuracy).frequency;
}

// What every route to the least supply needs to know.
struct Problem {
  const Supply& supply;
  double horizon, tolerance, scale;
  double most_reward;        // For output energy: the largest eigenvalue of r.
  bool keeps_state = false;  // Balancing would blur poles that only a slight damping made stable.
};

// The least supply of a single sample.
double ceiling_of(const System& system, const Supply& supply) {
  return least_graded_eigenvalue(Stage(static_gain(system.d), supply).input);
}

// The test of a level, by the quicker of the two methods, and the search that goes with it.
class Tester {
 public:
  Tester(const ClosedLoop& loop, const Problem& problem)
      : horizon_(problem.horizon == kInfinity ? kEndless
                                              : static_cast<std::uint64_t>(problem.horizon)),
        search_{horizon_, ceiling_of(loop.system, problem.supply), problem.scale,
                problem.tolerance} {
    const double horizon = problem.horizon;
    if (loop.stable() && suits_displacement(loop.system, horizon)) {
      displacement_.emplace(loop.system, problem.supply, static_cast<Index>(horizon));
      if (displacement_->finite()) return;
    }
    const System system =
        problem.keeps_state ? loop.system : suited_to(loop, problem.supply, horizon);
    doubling_.emplace(Stage(system, problem.supply));
  }

  Outcome test(double level) {
    return doubling_ ? doubling_->test(level, horizon_) : displacement_->test(level);
  }
  LevelSearch& search() { return search_; }
  double turning() {
    return turning_level([this](double level) { return test(level); }, search_);
  }

 private:
  std::uint64_t horizon_;
  LevelSearch search_;
  std::optional<Displacement> displacement_;
  std::optional<Doubling> doubling_;
};

// The limit is at most the deepest trough, and equals it unless output energy earns supply. The
// best input of a long horizon is then a sine under a half-sine window.
Least least_if_stable(const ClosedLoop& loop, const Problem& problem) {
  const auto& [supply, horizon, tolerance, scale, most_reward, keeps_state] = problem;
  const Trough trough = deepest_trough(loop, supply);
  const double guess = trough.value + trough.curvature / 2 * std::pow(kPi / (horizon + 1), 2);
  const double size = std::abs(trough.value) + scale;
  const bool settled =
      horizon * (1 - loop.radius) > 50 && guess - trough.value <= 10 * tolerance * size;
  if (tolerance >= kRoughAccuracy && most_reward <= 0 && settled)
    return {guess, trough.frequency, scale};

  // The excess over the limit falls as the square of the horizon. Past this many time constants it
  // is below the full accuracy, even where the trough is too flat for the guess to show it.
  constexpr double kAsGoodAsEndless = 1e6;
  const bool endless =
      horizon == kInfinity || (most_reward <= 0 && horizon * (1 - loop.radius) > kAsGoodAsEndless &&
                               guess - trough.value <= tolerance * size / 10);
  Tester tester(loop, problem);
  LevelSearch& search = tester.search();
  search.anchor = std::min(trough.value, search.ceiling);
  search.guess = guess;
  // Right beside a trough, the test's rounding can fail a level that holds.
  const double doubt = most_reward <= 0 ? 1e-7 * size : 0;
  // Below the trough, the worst input is no sine.
  const double frequency =
      most_reward > 0 && search.ceiling < trough.value ? kUnknown : trough.frequency;
  if (endless) {  // The test proves that the grid missed no trough.
    if (horizon == kInfinity) search.ceiling = search.anchor;
    const auto holds = [&](double gap) { return tester.test(search.anchor - gap).holds; };
    if (holds(100 * tolerance * size) || (doubt > 0 && holds(doubt)))
      return {search.anchor, frequency, scale};
  }
  double level = tester.turning();
  if (level < search.anchor && level > search.anchor - doubt) level = search.anchor;
  if (!(level < search.anchor)) return {level, frequency, scale};
  return {level, most_reward <= 0 ? missed_trough(loop, supply) : kUnknown, scale};
}

constexpr double kRatio = 16;  // Between two dampings.

// Poles on the circle leave the limit to their last digits. Damping them a little can only raise
// it, so it is found at three dampings just above those digits. As the damping is taken away, the
// supply either falls ever faster, or settles geometrically (Aitken's extrapolation).
Least extrapolated(const ClosedLoop& loop, const Problem& problem, double damping) {
  constexpr double kPlainFall = 1e-8;  // Of the supply's terms; less can be a residue's rounding.
  const auto at = [&](double share) {
    ClosedLoop damped = loop;
    damped.radius = 1 - share * damping;
    const double factor = damped.radius / loop.radius;
    damped.system.a *= factor;
    damped.system.b *= factor;
    damped.poles *= factor;
    return least_if_stable(damped, problem);
  };
  Least least = at(1);
  const double more = at(kRatio).value;
  const double fall = more - least.value;
  const double earlier = at(kRatio * kRatio).value - more;
  if (fall > earlier && fall > kPlainFall * (problem.scale + std::abs(more))) {
    least.value = -kInfinity;
  } else if (fall > 0 && earlier > 0) {
    const double rate = std::min(fall / earlier, 0.5);
    least.value -= fall * rate / (1 - rate);
  }
  return least;
}

// A fall that is due to rounding ends at a somewhat larger damping, and a real one does not.
Least undamped_limit(const ClosedLoop& loop, const Problem& problem, double damping) {
  for (const Complex& pole : loop.poles) {
    if (std::abs(pole) >= 1 - kStabilityMargin)
      damping = std::max(damping, 4 * (loop.radius - std::abs(pole)));
  }
  const double most = std::min(1e-8, 1e-3 / loop.memory);  // The other modes must hardly feel it.
  Least least = extrapolated(loop, problem, damping);
  while (least.value == -kInfinity && (damping *= kRatio) <= most)
    least = extrapolated(loop, problem, damping);
  return least;
}

Least marginal_limit(const ClosedLoop& loop, const Problem& problem) {
  constexpr double kPoleRounding = 1e-13;
  constexpr double kDoublingRounding = 1e-9;  // Its sums grow as the inverse of the damping.
  const Least steady = undamped_limit(
      loop, {problem.supply, kInfinity, kRoughAccuracy, problem.scale, 0}, kPoleRounding);
  if (problem.most_reward <= 0 || steady.value == -kInfinity) return steady;
  // Where output energy earns supply, an input can do better by ending with the horizon.
  const Least ending = undamped_limit(
      loop, {problem.supply, kInfinity, kFullAccuracy, problem.scale, problem.most_reward, true},
      kDoublingRounding);
  return std::isnan(ending.frequency) && !(ending.value > steady.value) ? ending : steady;
}

// Within the reach of a dead time the input's weight is singular at the answer, which costs the
// doubling digits. So does a horizon over which a slow system has barely begun to answer. The dense
// form is as quick there.
bool suits_dense_form(const ClosedLoop& loop, double horizon) {
  const double unknowns = horizon * real(loop.system.inputs());
  return horizon == 1 || unknowns <= 16 ||
         (unknowns <= 256 && horizon * std::abs(1 - loop.radius) < 0.02) ||
         (unknowns <= 512 && horizon <= real(loop.system.order() + 1));
}

// The size below which a level need not be resolved: that of the weakest input's terms, over the
// first samples that have any. Too small a size only costs a few more tests.
double resolution_of(const ClosedLoop& loop, const Supply& supply, double horizon) {
  for (const double samples : {2.0, loop.memory}) {
    const Vector terms = supply_terms(loop.system, supply, std::min(samples, horizon));
    if (!terms.allFinite()) return kInfinity;
    if (largest(terms) > 0) return (terms.array() > 0).select(terms, kInfinity).minCoeff();
  }
  return 0;
}

}  // namespace

double least_steady_supply(const ComplexMatrix& response, const Supply& supply) {
  constexpr double kRounding = 32 * kEpsilon;
  const ComplexMatrix weighted = supply.r.lazyProduct(response);
  ComplexMatrix half =
      0.5 * (supply.q + response.adjoint().lazyProduct(weighted)) + supply.s.lazyProduct(response);
  const auto size = [](Complex x) { return std::abs(x.real()) + std::abs(x.imag()); };
  for (Index j = 0; j < response.cols(); ++j) {
    for (Index i = 0; i < response.rows(); ++i) {
      half(j, j) +=
          kRounding * size(response(i, j)) * (std::abs(supply.s(j, i)) + size(weighted(i, j)) / 2);
    }
  }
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

System suited_to(const ClosedLoop& loop, const Supply& supply, double horizon) {
  // A change of state would blur a pole on the circle, which long horizons feel.
  const bool brief = horizon * std::abs(1 - loop.radius) < 4 && horizon <= 1e4;
  const bool single = loop.system.d.size() == 1;
  const double span = std::min(horizon, loop.memory);
  const Units units =
      single ? Units{Vector::Ones(1), Vector::Ones(1)} : supply_units(loop.system, supply, span);
  const System scaled =
      single && span == loop.memory ? loop.system : with_scaled_states(loop.system, span, units);
  if (!loop.stable() && !brief) return scaled;
  return in_units(well_conditioned(in_units(scaled, units), horizon), units.inverse());
}

double least_supply_by_response(const System& system, const Supply& supply, double horizon,
                                double scale, double tolerance) {
  const Displacement displacement(system, supply, static_cast<Index>(horizon));
  if (!displacement.finite()) return kUnknown;
  return turning_level(
      [&](double level) { return displacement.test(level); },
      {static_cast<std::uint64_t>(horizon), ceiling_of(system, supply), scale, tolerance});
}

Least least_supply(const ClosedLoop& loop, const Supply& supply, double horizon, double tolerance) {
  const double scale = resolution_of(loop, supply, horizon);
  if (scale == kInfinity) return {kUnknown, kUnknown, scale};
  if (loop.system.order() == 0 || scale == 0) horizon = 1;
  const Problem problem{supply, horizon, tolerance, scale, -least_graded_eigenvalue(-supply.r)};
  const bool dense = suits_dense_form(loop, horizon);
  if (loop.stable() && !dense) return least_if_stable(loop, problem);
  if (horizon == kInfinity && problem.most_reward < 0) return {-kInfinity, kUnknown, scale};
  if (horizon == kInfinity && loop.marginal()) return marginal_limit(loop, problem);

  const double level =
      dense ? least_graded_eigenvalue(supply_form(loop.system, supply, static_cast<Index>(horizon)))
            : Tester(loop, problem).turning();
  // On the circle rounding builds up with the horizon, but no horizon goes below the limit.
  if (horizon > 1 && problem.most_reward >= 0 && std::abs(loop.radius - 1) <= kStabilityMargin) {
    const Least limit = marginal_limit(loop, problem);
    if (level < limit.value) return limit;
  }
  return {level, kUnknown, scale};
}

}  // namespace dissipa
