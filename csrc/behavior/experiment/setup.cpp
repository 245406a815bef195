#include "behavior/experiment/setup.hpp"

#include <algorithm>
#include <cmath>

#include "behavior/evidence/lines.hpp"
#include "behavior/experiment/work.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

// The largest part of an input that the other chosen columns leave unexplained.
double unexplained_input(const Summary& summary, const Vector& scales, std::vector<Index> chosen,
                         Index now) {
  constexpr double kNoise = 1e-6;  // Keeps rounding from passing for a signal.
  for (Index j = 0; j < summary.inputs; ++j) chosen.push_back(summary.column(now, j));
  return summary.factor(chosen, scales, kNoise).diagonal().tail(summary.inputs).maxCoeff();
}

// Steps and binary signals stay put between their moves. A controller's output never does.
bool holds_levels(const Trials& trials) {
  Index held = 0;
  for (const Trial& trial : trials) {
    const Index count = trial.samples() - 1;
    held += (trial.u.topRows(count).array() == trial.u.bottomRows(count).array()).count();
  }
  return 3 * held > samples_of(trials);
}

// Whether minus the inverse of this plant could be a controller: it is stable or integrates once,
// and has either that integrator or the sign of negative feedback.
bool inverts_a_controller(const System& plant) {
  constexpr double kNearOne = 2e-3;
  if (plant.d.size() != 1 || plant.d(0, 0) == 0) return false;
  const ComplexVector zeros = eigenvalues(plant.a - times(plant.b, plant.c) / plant.d(0, 0));
  const Index integrators = ((zeros.array() - 1).abs() < kNearOne).count();
  return largest(zeros.cwiseAbs()) < 1 + kNearOne && integrators <= 1 &&
         (integrators == 1 || plant.d(0, 0) < 0);
}

}  // namespace

Setup survey(const Source& source, const PlantOptions& options) {
  constexpr Index kFewestSamples = 48;
  constexpr double kMostOverwork = 5;  // A minute, at most.
  const double overwork =
      usual_work(real(source.samples()), source.inputs(), source.outputs()) / kSearchWork;
  if (source.record() == nullptr || source.samples() < kFewestSamples || overwork > kMostOverwork)
    return {};
  Setup setup{trials_of(*source.record(), source.scales())};
  if (2 * samples_of(setup.trials) < source.samples()) return {};
  setup.hits = silence_between_hits(setup.trials);
  // An input that keeps moving shows the plant from any state, so it needs no assumption.
  setup.rest = options.rest != false && (start_quietly(setup.trials) ||
                                         (options.rest == true && !keep_moving(setup.trials)));
  const bool needed = setup.rest || options.reference != nullptr;
  if (!needed && options.depth > 0) return {};
  setup.top = top_of_excitation(setup.trials, setup.rest);
  setup.period = period_of(setup.trials);
  constexpr double kQuick = 0.2;  // A second or two.
  setup.long_record = !needed && setup.top == kPi && overwork > kQuick;
  return setup;
}

bool only_regulates(const Setup& setup, const Summary& summary, const Vector& scales,
                    const System& plant) {
  constexpr Index kPast = 16;
  constexpr double kDetermined = 0.05;  // Less is left of an input that a controller computed.
  constexpr double kRandom = 1e-3;      // Less is left of a sweep or a multisine, by its own past.
  constexpr double kColoured = 0.95;    // More is left of white noise.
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
  return by_itself < kColoured &&
         unexplained_input(summary, scales, both, now) < kDetermined * by_both &&
         inverts_a_controller(plant);
}

}  // namespace dissipa
