#include "synthesis/tuning.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "dissipativity/supply.hpp"
#include "linalg/decompositions.hpp"
#include "model/frequency.hpp"
#include "model/realization.hpp"
#include "synthesis/objectives.hpp"

namespace dissipa {
namespace {

constexpr Index kRankedStarts = 200;
constexpr Index kDescents = 8;
constexpr Index kScenarioPairs = 4;
constexpr double kScenarioSize = 1.5;  // Standard deviations, in every direction at once.

constexpr Index kCrossovers = 20;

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
  return descend(design.gain(), point, design.structure.units(point), iterations, 0);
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
    starts.push_back({design.structure.random_start(gain, frequency, random)});
  }
  parallel_for(kRankedStarts, [&](Index k) {
    if (interrupted()) return;
    const double gain = design.gain()(starts[k].point, 0).value;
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
        starts.back().point.tail(1).setConstant(filter_coefficient(
            1.7 * structure.fastest *
            std::pow(structure.slowest / structure.fastest, real(2 * k) / kDescents)));
      }
    }
  }
  return best_descent(design, std::move(starts));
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

Failure check_tuning(const Network& plant, const Tuning& tuning, const Structure& structure) {
  if (auto failure = check_horizon(tuning.horizon)) return failure;
  const auto controller = Network::of(
      Block{tuning.start.value_or(static_gain(Matrix::Zero(plant.inputs(), plant.outputs()))), {}});
  if (!controller) return controller.error();
  const auto loop = mixed_sensitivity(plant, *controller, tuning.weights);
  if (!loop) return loop.error();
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

}  // namespace

Result<System> tune(const Network& plant, const Tuning& tuning) {
  Structure structure{tuning.start ? Family::kFree : tuning.family, plant.outputs(), plant.inputs(),
                      tuning.start ? tuning.start->order() : tuning.order};
  if (auto failure = check_tuning(plant, tuning, structure)) return *failure;
  set_rates(plant.system(), tuning.weights, structure);
  Design design{{plant.system()}, tuning.weights, structure, {}, {}};
  const std::vector<Crossover> crossovers = crossovers_of(plant.system(), design);
  Random random(tuning.seed);
  Iterate best;
  if (tuning.start) {
    const System scaled = in_series(
        in_series(static_gain(design.from_output.cwiseInverse().asDiagonal()), *tuning.start),
        static_gain(design.to_input.cwiseInverse().asDiagonal()));
    best.point = packed(with_scaled_states(scaled)).reshaped();
    best = best_descent(design, {best});
  } else {
    best = search_family(design, crossovers, random);
  }

  // The infinite horizon is the cheapest, and a good start for the real problem.
  design.plants = scenarios(plant, random);
  design.horizon = tuning.horizon;
  if (design.plants.size() > 1 || tuning.horizon < kInfinity) {
    const Iterate last = improved(design, best.point, 40);
    if (std::isfinite(last.value)) best = last;
  }
  if (interrupted()) return interruption();
  if (std::isfinite(best.value)) return design.controller(best.point);
  design.plants.resize(1);
  if (design.stabilises(best.point)) {
    return model_error(
        "The search found no controller with a finite gain: a weight has a pole on or outside the "
        "unit circle that the loop does not cancel. Move that pole inside, or choose a structure "
        "with an integrator.");
  }
  return model_error(
      "The search found no stabilising controller of this structure. Try a higher order, another "
      "seed, or a stabilising controller as the start.");
}

}  // namespace dissipa
