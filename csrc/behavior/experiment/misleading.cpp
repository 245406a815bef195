#include "behavior/experiment/misleading.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

constexpr Index kPast = 16;
constexpr Index kShortChain = 4;      // More states than this can count the samples up to an event.
constexpr double kDetermined = 0.05;  // Less is left of an input that a controller computed.
constexpr double kRandom = 1e-3;      // Less is left of a sweep or a multisine, by its own past.
constexpr double kColoured = 0.95;    // More is left of white noise.
constexpr Index kLongestRead = Index{1} << 20;  // Samples that are worth copying for these tests.

// The largest part of an input that the other chosen columns leave unexplained.
double unexplained_input(const Summary& summary, const Vector& scales, std::vector<Index> chosen,
                         Index now) {
  constexpr double kNoise = 1e-6;  // Keeps rounding from passing for a signal.
  for (Index j = 0; j < summary.inputs; ++j) chosen.push_back(summary.column(now, j));
  return summary.factor(chosen, scales, kNoise).diagonal().tail(summary.inputs).maxCoeff();
}

struct Inverse {
  bool could_control = false;  // It is causal, and stable but for one integrator at most.
  bool integrates = false;
};

Inverse inverse_of(const System& plant) {
  constexpr double kNearOne = 5e-3;
  if (plant.d.size() != 1 || plant.d(0, 0) == 0) return {};
  const ComplexVector zeros = eigenvalues(plant.a - times(plant.b, plant.c) / plant.d(0, 0));
  const Index integrators = ((zeros.array() - 1).abs() < kNearOne).count();
  if (largest(zeros.cwiseAbs()) > 1 + kNearOne || integrators > 1) return {};
  return {true, integrators == 1};
}

bool lies_on_a_grid(const Vector& signal) {
  constexpr double kFinest = 1e-9;  // Of the range: a finer grid is as good as none.
  const double step = finest_step(signal);
  if (step <= kFinest * (signal.maxCoeff() - signal.minCoeff())) return false;
  const Eigen::ArrayXd counts = (signal.array() - signal(0)) / step;
  return ((counts - counts.round()).abs() < 0.1).all();
}

}  // namespace

bool mimics_rounding(const Source& source, Index states) {
  if (source.record() == nullptr || states <= kShortChain || source.samples() > kLongestRead)
    return false;
  const Trials trials = trials_of(*source.record(), source.scales());
  const auto rounded = [](const Trial& trial) {
    const auto outputs = trial.y.colwise();
    return std::any_of(outputs.begin(), outputs.end(),
                       [](const auto& y) { return lies_on_a_grid(y); });
  };
  return std::any_of(trials.begin(), trials.end(), rounded) && are_sparse(trials);
}

bool inverts_a_controller(const System& plant, Index undriven) {
  const Inverse inverse = inverse_of(plant);
  return inverse.integrates || (inverse.could_control && undriven > kShortChain);
}

bool is_computed(Source& source) {
  const Index now = std::min(kPast, source.deepest(1) - 1);
  const Summary& summary = source.summary(now + 1);
  const double left =
      unexplained_input(summary, source.scales(), summary.columns(0, source.inputs(), now), now);
  return left > kRandom && left < kColoured && source.samples() <= kLongestRead &&
         !holds_levels(trials_of(*source.record(), source.scales()));
}

bool only_regulates(const Setup& setup, const Summary& summary, const Vector& scales,
                    const System& plant) {
  const Index now = std::min(kPast, summary.depth - 1);
  std::vector<Index> both = summary.columns(0, summary.channels(), now);
  const double by_itself =
      unexplained_input(summary, scales, summary.columns(0, summary.inputs, now), now);
  const double by_both = unexplained_input(summary, scales, both, now);
  if (by_itself < kRandom || setup.rest || holds_levels(setup.trials)) return false;
  if (by_both < kDetermined * by_itself) return true;
  // A controller with a feedthrough leaves the same signals as its inverse would in open loop.
  for (Index i = summary.inputs; i < summary.channels(); ++i)
    both.push_back(summary.column(now, i));
  const Inverse inverse = inverse_of(plant);
  const bool negative = inverse.could_control && plant.d(0, 0) < 0;
  // With both marks of a controller, there may also be noise on the logged signals.
  const double most = negative && inverse.integrates ? 10 * kDetermined : kDetermined;
  return by_itself < kColoured && (negative || inverse.integrates) &&
         unexplained_input(summary, scales, both, now) < most * by_both;
}

bool barely_moves(const Trials& trials) {
  constexpr std::size_t kFewestLevels = 6;
  for (Index i = 0; !trials.empty() && i < trials[0].y.cols(); ++i) {
    std::set<double> levels;
    for (const Trial& trial : trials) {
      for (Index t = 0; t < trial.samples() && levels.size() < kFewestLevels; ++t)
        levels.insert(trial.y(t, i));
    }
    if (levels.size() > 1 && levels.size() < kFewestLevels) return true;
  }
  return false;
}

}  // namespace dissipa
