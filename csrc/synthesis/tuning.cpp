#include "synthesis/tuning.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "dissipativity/supply.hpp"
#include "linalg/decompositions.hpp"
#include "model/frequency.hpp"
#include "model/realization.hpp"
#include "synthesis/scenarios.hpp"
#include "synthesis/support.hpp"

namespace dissipa {
namespace {

constexpr Index kRankedStarts = 200;
constexpr Index kDescents = 8;

constexpr Index kCrossovers = 20;
constexpr double kReached = 0.95;  // Of a limit, by a controller that it holds back.

// Sets the structure's rates from the distances of the poles from 1, apart from integrators.
void set_rates(const System& plant, const Weights& weights, Structure& structure) {
  constexpr double kSlowLoop = 0.01;  // A loop may well be slower than all its parts,
  constexpr double kHeadroom = 300;   // or this much faster.
  double slowest = kSlowLoop;
  double fastest = 0;
  for (const auto& part :
       {std::optional(plant), weights.sensitivity, weights.effort, weights.complementary}) {
    if (!part) continue;
    for (const Complex& pole : eigenvalues(part->a)) {
      const double rate = std::abs(pole - 1.0);
      if (rate <= 10 * kStabilityMargin) continue;
      slowest = std::min(slowest, rate);
      fastest = std::max(fastest, rate);
    }
  }
  structure.slowest = slowest;
  structure.fastest = fastest > 0 ? std::min(kHeadroom * fastest, 1.0) : 1;
}

// A frequency at which the loop might cross over, and the scaled gain that inverts the plant there.
struct Crossover {
  double frequency;
  Matrix gain;
};

// Sets the design's scales so that the plant's typical response is about 1 on every channel, and
// returns crossovers from below its slowest rate up to the fastest.
std::vector<Crossover> crossovers_of(const System& plant, Design& design) {
  FrequencyResponse response(with_scaled_states(plant));
  const Vector frequencies =
      Vector::LinSpaced(kCrossovers, std::log(0.3 * design.structure.slowest),
                        std::log(design.structure.fastest))
          .array()
          .exp();
  std::vector<ComplexMatrix> samples;
  Matrix logarithms = Matrix::Zero(plant.outputs(), plant.inputs());
  // A plant that is sampled fast has rolled off to nothing at most of these frequencies.
  for (const double frequency : frequencies) {
    samples.push_back(response.at(frequency));
    if (static_cast<Index>(samples.size()) > kCrossovers / 2) continue;
    logarithms.array() +=
        samples.back().cwiseAbs().cwiseMax(1e-300).array().log() * 2 / kCrossovers;
  }
  const Matrix typical = logarithms.array().exp();
  const auto inverses = [](const Vector& sizes) -> Vector {
    return (sizes.array() > 1e-250).select(sizes.cwiseInverse(), 1.0);
  };
  design.from_output = inverses(typical.rowwise().maxCoeff());
  design.to_input = inverses((design.from_output.asDiagonal() * typical).colwise().maxCoeff());
  std::vector<Crossover> crossovers;
  for (Index k = 0; k < kCrossovers; ++k) {
    // The real matrix nearest to the response, once its common phase is taken off.
    const ComplexMatrix sample =
        design.from_output.asDiagonal() * samples[k] * design.to_input.asDiagonal();
    const Complex phase = std::polar(1.0, -std::arg(sample.array().square().sum()) / 2);
    crossovers.push_back(
        {frequencies(k), least_squares((phase * sample).real(), identity(plant.outputs()))});
  }
  return crossovers;
}

Iterate improved(const Design& design, Vector point, int iterations) {
  if (!design.stabilises(point)) {
    const double enough = -std::max(0.1 * design.structure.slowest, 2 * design.clearance());
    point = descend(design.growth(), point, design.structure.units(point), 60, enough).point;
  }
  return descend(design.cost(), point, design.structure.units(point), iterations, 0);
}

void keep_best(std::vector<Iterate>& candidates, Index count) {
  std::stable_sort(candidates.begin(), candidates.end(),
                   [](const Iterate& a, const Iterate& b) { return a.value < b.value; });
  candidates.resize(std::min<std::size_t>(candidates.size(), count));
}

Iterate best_descent(const Design& design, std::vector<Iterate> starts) {
  for (const auto& round : {std::pair<int, Index>{30, 4}, {60, 2}, {200, 1}}) {
    parallel_for(static_cast<Index>(starts.size()),
                 [&](Index k) { starts[k] = improved(design, starts[k].point, round.first); });
    keep_best(starts, round.second);
  }
  // A descent that stalls at a kink often goes on from a fresh start.
  constexpr double kWorthwhile = 1e-3;
  Iterate best = starts.front();
  for (int restart = 0; restart < 8; ++restart) {
    const double before = best.value;
    best = improved(design, best.point, 100);
    if (!(best.value < (1 - kWorthwhile) * before)) break;
  }
  return best;
}

// Starts with a finite gain first, by their gain; then the others, by their pole radius.
std::vector<Iterate> random_starts(const Design& design, const std::vector<Crossover>& crossovers,
                                   Index count, Random& random) {
  std::vector<Iterate> starts;
  for (Index k = 0; k < kRankedStarts; ++k) {
    const auto& [frequency, gain] = crossovers[k % kCrossovers];
    starts.push_back(
        {design.structure.masked(design.structure.random_start(gain, frequency, random))});
  }
  parallel_for(kRankedStarts, [&](Index k) {
    if (interrupted()) return;
    const double gain = design.cost()(starts[k].point, 0).value;
    starts[k].value =
        std::isfinite(gain) ? -1 / gain : 1 + design.growth()(starts[k].point, -kInfinity).value;
  });
  keep_best(starts, count);
  return starts;
}

Iterate search_family(Design design, const std::vector<Crossover>& crossovers, Random& random) {
  const Structure structure = design.structure;
  std::vector<Iterate> starts = random_starts(
      design, crossovers, structure.family == Family::kPlainPi ? kDescents : kDescents / 2, random);
  const Index fit =
      structure.family == Family::kFilteredPid ? 1 : structure.order / structure.integrators();
  if (structure.family != Family::kPlainPi && fit >= 1) {
    Design simpler = design;
    simpler.structure.family = fit >= 2 ? Family::kFilteredPid : Family::kPlainPi;
    const Iterate base = search_family(simpler, crossovers, random);
    for (Index k = 0; k < kDescents / 2 && std::isfinite(base.value); ++k) {
      if (structure.family == Family::kFree) {
        starts.push_back({with_idle_states(
            with_scaled_states(simpler.structure.controller(base.point)), structure, random)});
      } else {
        starts.push_back(
            {stacked(base.point, Vector::Zero(structure.inputs * structure.outputs + 1))});
        // The filter's pole, from the fastest rate down towards the slowest.
        starts.back().point.tail(1).setConstant(structure.filter_coefficient(
            1.7 * structure.fastest *
            std::pow(structure.slowest / structure.fastest, real(2 * k) / kDescents)));
      }
    }
  }
  return best_descent(design, std::move(starts));
}

Failure check_tuning(const Network& plant, const Tuning& tuning, const Structure& structure) {
  if (auto failure = check_horizon(tuning.horizon)) return failure;
  if (tuning.diagonal && plant.inputs() != plant.outputs()) {
    return model_error(
        "A diagonal controller pairs each output with an input, but the plant has %td inputs and "
        "%td outputs. Choose as many of each, or leave diagonal out.",
        plant.inputs(), plant.outputs());
  }
  const auto controller = Network::of(
      Block{tuning.start.value_or(static_gain(Matrix::Zero(plant.inputs(), plant.outputs()))), {}});
  if (!controller) return controller.error();
  const auto loop = mixed_sensitivity(plant, *controller, tuning.weights);
  if (!loop) return loop.error();
  if (tuning.diagonal && tuning.start && !loops_of_states(*tuning.start)) {
    return model_error(
        "The starting controller couples the loops, so it is not diagonal. Give a list with one "
        "model for each loop.");
  }
  const Index coefficients =
      structure.family == Family::kFree
          ? (structure.order + structure.inputs) * (structure.order + structure.outputs)
          : 3 * structure.inputs * structure.outputs;
  if (coefficients <= kMaxTunedCoefficients && loop->system().order() <= kMaxTunedLoopOrder)
    return {};
  return model_error(
      "The controller has %td coefficients and the loop order %td, past the limits for tuning of "
      "%td and %td. Give a lower order.",
      coefficients, loop->system().order(), kMaxTunedCoefficients, kMaxTunedLoopOrder);
}

// The search aims this share inside the limits, so that gains rounded to four digits keep to them.
constexpr double kSlack = 1.5e-3;

bool within_limits(Design design, const Iterate& found) {
  design.proves_peaks = true;
  return std::isfinite(found.value) && design.usage(found.point) <= 1 + kSlack / 2;
}

Limits narrowed(const Limits& limits, double sensitivity, double noise) {
  return {1 + (limits.sensitivity - 1) / sensitivity, limits.noise / noise};
}

// A descent can stall just outside the limits, where several peaks meet. Less of some of the gains
// is then the way in.
Iterate backed_off(const Design& design, const Iterate& stalled) {
  const Index size = design.structure.inputs * design.structure.outputs;
  const Index terms = design.structure.family == Family::kPlainPi ? 2 : 3;
  for (const double factor : {0.998, 0.99, 0.97, 0.9, 0.75, 0.5}) {
    for (Index chosen = 1; chosen < Index{1} << terms; ++chosen) {
      Iterate trial = stalled;
      for (Index k = 0; k < terms; ++k) {
        if ((chosen >> k) % 2 == 1) trial.point.segment(k * size, size) *= factor;
      }
      if (within_limits(design, trial)) return trial;
    }
  }
  return stalled;
}

// Near the least peak that a structure can reach, a little more of it buys very much.
Iterate pressed_within_limits(Design design, Iterate best) {
  constexpr int kMostPasses = 4;
  for (int pass = 0; pass < kMostPasses && std::isfinite(best.value); ++pass) {
    if (within_limits(design, best)) break;
    design.stiffness *= 4;
    design.proves_peaks = true;
    best = best_descent(design, {best});
  }
  return design.for_integral_gain && !within_limits(design, best) ? backed_off(design, best) : best;
}

// Most of many plants never matter. So the design has a few, and gets the one of the others that
// costs most until none costs more than its own.
Iterate over_all(Design& design, const std::vector<System>& plants, Iterate best) {
  constexpr double kSame = 1e-5;
  best = pressed_within_limits(design, best);
  for (std::size_t pass = 0; pass < plants.size() && std::isfinite(best.value); ++pass) {
    Design proving = design;
    proving.proves_peaks = true;
    std::vector<double> costs(plants.size());
    parallel_for(static_cast<Index>(plants.size()), [&](Index k) {
      Design alone = proving;
      alone.plants = {plants[k]};
      costs[k] = alone.cost()(best.point, kInfinity).value;
    });
    const auto worst = std::max_element(costs.begin(), costs.end());
    if (!(*worst > (1 + kSame) * proving.cost()(best.point, kInfinity).value) || interrupted())
      break;
    design.plants.push_back(plants[worst - costs.begin()]);
    best = pressed_within_limits(design, best_descent(design, {best}));
  }
  return best;
}

// Adds the plant that exceeds the design's limits most, if any does.
bool add_worst(Design& design, const std::vector<System>& plants, const Vector& point) {
  Design alone = design;
  const System* worst = nullptr;
  double most = 1 + kSlack;
  for (const System& plant : plants) {
    alone.plants = {plant};
    if (const double usage = alone.usage(point); usage > most)
      std::tie(most, worst) = std::pair(usage, &plant);
  }
  if (worst != nullptr) design.plants.push_back(*worst);
  return worst != nullptr;
}

struct Solution {
  Design design;
  Iterate best;

  System controller() const { return design.controller(best.point); }
};

// Goes on until the record can vouch for the limits: with the plant at the end of an interval among
// the scenarios, or else with narrower limits. If it never can, `first` stands.
Solution with_intervals_inside(const Solution& first, const std::vector<Network>& plants,
                               const Tuning& tuning) {
  constexpr int kMostPasses = 12;
  constexpr double kLargestStep = 1.5;  // Also where an interval is unbounded.
  Design design = first.design;
  Iterate best = first.best;
  double boldness = 1;  // The search may spend what one peak gives up on another.
  for (int pass = 0; pass <= kMostPasses && within_limits(design, best); ++pass) {
    std::vector<System> edges;
    const auto step = [&](const Weights& weights, double limit, double floor) {
      if (limit == kInfinity) return 1.0;
      double high = 0;
      for (const Network& plant : plants) {
        const WorstPeak peak =
            worst_peak(plant, design.controller(best.point), weights, tuning.confidence);
        high = std::max(high, peak.high);
        if (peak.high > limit) edges.insert(edges.end(), peak.plants.begin(), peak.plants.end());
      }
      const double excess = (high - floor) / (limit - floor);
      return excess > 1 ? std::min(std::pow(excess * (1 + kSlack), boldness), kLargestStep) : 1;
    };
    const double sensitivity = step({}, tuning.limits.sensitivity, 1);
    const double noise = step({{}, static_gain(identity(1)), {}}, tuning.limits.noise, 0);
    if (sensitivity == 1 && noise == 1) return {design, best};
    if (2 * pass >= kMostPasses || !add_worst(design, edges, best.point)) {
      design.limits = narrowed(design.limits, sensitivity, noise);
      boldness *= 1.5;
    }
    best = pressed_within_limits(design, improved(design, best.point, 60));
  }
  return first;
}

// The fastest loop that the records support, to within half an octave. The limit on its speed is
// halved until they do, since a slower loop relies on fewer frequencies.
std::optional<Solution> slowed_down(Solution faster, const std::vector<Network>& plants,
                                    const Tuning& tuning, Random& random) {
  constexpr int kMostHalvings = 16;
  constexpr double kStalled = 0.5;  // A descent that uses less of every limit is stuck.
  double slowest = 0;               // A loop that would not answer within a record is of no use.
  for (const Network& plant : plants) {
    for (const Block& block : plant.blocks()) {
      if (block.testimony.samples > 0) slowest = std::max(slowest, 2 / block.testimony.samples);
    }
  }
  const auto shortfall = [&](const Solution& solution) {
    return shortfall_of(plants, solution.controller(), tuning.limits, tuning.confidence);
  };
  const auto at_speed = [&](Solution solution, double limit) {
    auto& [design, best] = solution;
    design.speed_limit = limit;
    best = pressed_within_limits(design, improved(design, best.point, 60));
    if (!tuning.start && !(within_limits(design, best) && design.usage(best.point) > kStalled)) {
      Design fresh = design;
      fresh.plants.resize(1);
      best = search_family(fresh, crossovers_of(fresh.plants[0], fresh), random);
      best = pressed_within_limits(design, improved(design, best.point, 60));
    }
    return solution;
  };
  const auto supported = [&](const Solution& solution) -> std::optional<Solution> {
    if (!within_limits(solution.design, solution.best)) return {};
    const Shortfall first = shortfall(solution);
    if (first == Shortfall::kNone) return solution;
    if (first != Shortfall::kBeyondLimit) return {};
    Solution inside = with_intervals_inside(solution, plants, tuning);
    if (shortfall(inside) != Shortfall::kNone) return {};
    return inside;
  };
  double limit = std::min(faster.design.speed(faster.best.point), 2.0);
  for (int k = 0; k < kMostHalvings && limit / 2 > slowest && !interrupted(); ++k) {
    limit /= 2;
    const Solution slower = at_speed(faster, limit);
    if (const auto found = supported(slower)) {
      const auto between = supported(at_speed(slower, std::sqrt(2.0) * limit));
      return between ? between : found;
    }
    if (within_limits(slower.design, slower.best)) {
      faster = slower;
    } else if (within_limits(faster.design, faster.best)) {
      break;  // An unstable plant allows no slower loop.
    }
  }
  return {};
}

Error nothing_found(const Design& design, const Iterate& best) {
  if (std::isfinite(best.value)) {
    const Limits peaks = design.peaks(best.point);
    return model_error(
        "The search found no controller of this structure within the limits. The nearest has a "
        "peak sensitivity of %.4g and a noise gain of %.4g. Raise max_sensitivity or "
        "max_noise_gain, or choose a richer structure.",
        peaks.sensitivity, peaks.noise);
  }
  if (design.stabilises(best.point)) {
    return model_error(
        "The search found no controller with a finite gain: a weight has a pole on or outside the "
        "unit circle that the loop does not cancel. Move that pole inside, or choose a structure "
        "with an integrator.");
  }
  return model_error(
      "The search found no stabilising controller of this structure. Try a higher order, another "
      "seed, or a stabilising controller as the start. Of several plants, tune each alone to see "
      "which conflict: no integrator serves gains of both signs.");
}

Design design_of(const System& plant, const Tuning& tuning, Structure structure) {
  const bool limited = std::min(tuning.limits.sensitivity, tuning.limits.noise) < kInfinity;
  const auto& [sensitivity, effort, complementary] = tuning.weights;
  set_rates(plant, tuning.weights, structure);
  if (limited) structure.fastest_filter = kQuietFilter;
  structure.diagonal = tuning.diagonal;
  if (tuning.diagonal && tuning.start) structure.loops = *loops_of_states(*tuning.start);
  Design design{{plant}, tuning.weights, structure, {}, {}};
  design.limits = narrowed(tuning.limits, 1 + kSlack, 1 + kSlack);
  design.for_integral_gain =
      limited && !sensitivity && !effort && !complementary && structure.family != Family::kFree;
  design.structure.one_sign = design.for_integral_gain && (tuning.diagonal || plant.d.size() == 1);
  return design;
}

// A PID may always be as noisy as the best PI, which it includes.
double noise_of_best_pi(Design design, const std::vector<Crossover>& crossovers, Random random) {
  design.structure.family = Family::kPlainPi;
  const Iterate best = search_family(design, crossovers, random);
  return within_limits(design, best) ? design.peaks(best.point).noise : 0;
}

Iterate best_on_estimate(Design& design, const Tuning& tuning, Random& random) {
  const std::vector<Crossover> crossovers = crossovers_of(design.plants.front(), design);
  if (tuning.usual_noise_limit)
    design.least_noise_limit = noise_of_best_pi(design, crossovers, random);
  if (!tuning.start) return search_family(design, crossovers, random);
  const System scaled = in_series(
      in_series(static_gain(design.from_output.cwiseInverse().asDiagonal()), *tuning.start),
      static_gain(design.to_input.cwiseInverse().asDiagonal()));
  return best_descent(design, {{packed(with_scaled_states(scaled)).reshaped()}});
}

Tuned described(const Solution& solution) {
  const Design& design = solution.design;
  const Vector& point = solution.best.point;
  const double noise = design.peaks(point).noise;
  Tuned tuned{design.controller(point),  {},    noise,
              design.noise_limit(point), false, design.usage(point) > kReached};
  if (design.structure.family == Family::kFree) return tuned;
  tuned.gains = design.gains(point);
  const auto& [kp, ki, kd, filter_time] = *tuned.gains;
  tuned.noisy = design.structure.family == Family::kFilteredPid &&
                spectral_norm(kd) > kUsualNoiseRatio * filter_time * spectral_norm(kp);
  return tuned;
}

}  // namespace

Result<Tuned> tune(const std::vector<Network>& plants, const Tuning& tuning) {
  constexpr std::size_t kFirstPlants = 6;
  if (plants.empty()) return model_error("There is no plant to tune for. Give at least one.");
  const Structure structure{tuning.start ? Family::kFree : tuning.family, plants[0].outputs(),
                            plants[0].inputs(),
                            tuning.start ? tuning.start->order() : tuning.order};
  std::vector<System> estimates;
  for (const Network& plant : plants) {
    if (plant.inputs() != structure.outputs || plant.outputs() != structure.inputs) {
      return model_error(
          "Plant %zu, counted from 0, has %td inputs and %td outputs, and the first has %td and "
          "%td. "
          "Give plants of one size.",
          estimates.size(), plant.inputs(), plant.outputs(), structure.outputs, structure.inputs);
    }
    if (auto failure = check_tuning(plant, tuning, structure)) return *failure;
    estimates.push_back(plant.system());
  }
  Design design = design_of(estimates[0], tuning, structure);
  design.plants.clear();
  for (std::size_t k = 0; k < estimates.size(); k += (estimates.size() - 1) / kFirstPlants + 1)
    design.plants.push_back(estimates[k]);
  Random random(tuning.seed);
  ProgressStage stage(0, 0.6, "searching from several starts");
  Iterate best = best_on_estimate(design, tuning, random);
  best = over_all(design, estimates, best);
  const bool found = within_limits(design, best);

  stage.next(0.8, "allowing for the uncertainty");
  // The infinite horizon is the cheapest, and a good start for the real problem.
  Design robust = design;
  robust.horizon = tuning.horizon;
  std::vector<System> allowed;
  for (const Network& plant : plants) {
    for (System& drawn : scenarios(plant, random)) allowed.push_back(std::move(drawn));
  }
  if (plants.size() == 1) robust.plants = allowed;
  std::optional<Solution> solution;
  if (found) solution = {design, best};
  if (allowed.size() > plants.size() || tuning.horizon < kInfinity) {
    const Iterate last = over_all(
        robust, allowed,
        design.for_integral_gain ? best_descent(robust, {best}) : improved(robust, best.point, 40));
    stage.next(1, "bringing the intervals within the limits");
    if (within_limits(robust, last))
      solution = with_intervals_inside({robust, last}, plants, tuning);
  }
  if (interrupted()) return interruption();
  if (!solution) return nothing_found(design, best);

  Tuned tuned = described(*solution);
  Shortfall shortfall = shortfall_of(plants, tuned.controller, tuning.limits, tuning.confidence);
  // No record shows that any gain will do, as its estimate may say.
  if (design.for_integral_gain && !tuned.held_back && allowed.size() > plants.size())
    shortfall = std::min(shortfall, Shortfall::kNotShown);
  if (shortfall == Shortfall::kNone) return tuned;
  const auto slower = shortfall == Shortfall::kNoVerdict
                          ? std::nullopt
                          : slowed_down({robust, solution->best}, plants, tuning, random);
  if (interrupted()) return interruption();
  if (slower) {
    // On the estimate, since the first controller need not stabilise all that the record allows.
    design.plants.resize(1);
    const double factor = design.speed(solution->best.point) / design.speed(slower->best.point);
    tuned = described(*slower);
    tuned.assumptions.push_back(
        {NoteCode::kSlowedDown,
         format("The loop was slowed down %.1f times, until the record supports it. A longer "
                "record, or one with a larger input, may allow a faster one.",
                factor)});
  } else {
    tuned.warnings.push_back(warning_of(shortfall));
  }
  return tuned;
}

}  // namespace dissipa
