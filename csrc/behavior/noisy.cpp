// A noisy record, judged in five steps:
//
//     experiment -> evidence -> candidates -> survivors -> answer
//
// Candidates come by two routes. That through the record's lines asks nothing of the noise, and is
// taken wherever it can be. That through prediction errors also follows an unstable plant, works
// from a summary alone, and needs no memory for a long record.
#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "behavior/answer/answer.hpp"
#include "behavior/answer/distortion.hpp"
#include "behavior/answer/examination.hpp"
#include "behavior/audit/audit.hpp"
#include "behavior/experiment/bands.hpp"
#include "behavior/experiment/excitation.hpp"
#include "behavior/experiment/misleading.hpp"
#include "behavior/experiment/regression.hpp"
#include "behavior/prediction_error/subspace.hpp"
#include "behavior/survivors/judgement.hpp"
#include "behavior/survivors/lateness.hpp"
#include "behavior/survivors/outsiders.hpp"

namespace dissipa {
namespace {

constexpr double kDependent = 1e-3;  // The chance below which the errors follow the input.

// Step 1, from the summary: which bands the input excites, and whether it follows the output.
Failure read_experiment(const Summary& summary, const Vector& scales, Setup& setup,
                        Diagnostics& diagnostics) {
  constexpr double kHiddenByNoise = 1e-4;
  constexpr double kLeastTop = 2 * kPi * 256;  // Rad per record, which leaves enough lines.
  constexpr double kNearlyAll = 0.8;
  const Index exciting = exciting_depth(summary, scales, kHiddenByNoise);
  // A slow ramp is all but a straight line in any window, yet its start and end show the plant.
  if (exciting < std::min<Index>(setup.rest ? 1 : 3, summary.depth))
    return too_little_excitation(summary, scales, exciting);
  diagnostics.unexcited =
      unexcited_bands(summary, scales, setup.period < longest_of(setup.trials) ? setup.period : 0);
  const bool cut = !setup.trials.empty() && setup.top < kPi;
  if (cut) add_band(diagnostics.unexcited, {setup.top, kPi});
  // The far past predicts a band-limited input, and the output remembers it: that is no feedback.
  setup.feedback = (!cut || setup.top > kNearlyAll * kPi) && shows_feedback(summary, scales);
  diagnostics.feedback = setup.feedback && diagnostics.unexcited.empty();
  // No mode may stand where no verdict could rest on it.
  if (!setup.trials.empty() && !diagnostics.unexcited.empty() &&
      diagnostics.unexcited.back().high >= kPi) {
    setup.top = std::min(setup.top, std::max(diagnostics.unexcited.back().low,
                                             kLeastTop / real(longest_of(setup.trials))));
  }
  return {};
}

// Lines take longer than prediction errors. Those go first on a long record, if it is plain enough
// that they may well pass, or so long that it is worth trying anyway. They cannot compare
// experiments.
bool predicts_first(const Setup& setup) {
  constexpr double kQuick = 0.2;  // A second or two.
  return setup.trials.size() == 1 && setup.top == kPi && setup.glitches.empty() &&
         setup.overwork > (setup.feedback || are_sparse(setup.trials) ? 1 : kQuick);
}

// Stable modes can mimic an unstable one over a record, but it takes several that last.
bool may_mimic_growth(const Finding& finding) {
  constexpr Index kRigidBody = 2;
  return lasting_poles(*finding.lines, finding.best()).count() > kRigidBody;
}

// Whether the best candidate of the lines leaves something that only the other route could explain.
bool needs_second_route(const Finding& finding, const PlantOptions& options,
                        const Diagnostics& diagnostics, bool feedback) {
  if (!finding.lines->rest() && !(finding.shows_a_plant() && finding.standing.complete))
    return true;
  if (options.stable.has_value()) return !*options.stable;
  const bool held_back = spectral_radius(finding.best().plant.a) >
                         std::exp(0.99 * kSharpest / real(finding.lines->longest()));
  if ((feedback && held_back) || may_mimic_growth(finding)) return true;
  constexpr double kPoorFit = 0.25;
  return (feedback || held_back) &&
         (diagnostics.independence < kDependent || largest(diagnostics.fit) > kPoorFit);
}

bool grows(const Innovations& model, const Lines& lines) {
  return spectral_radius(model.plant.a) > std::exp(kSharpest / real(lines.longest()));
}

// One-step errors hardly see the slow response, so the routes are compared in simulation. The
// second has to be plainly better there, and either have an unstable plant, which the first cannot,
// or pass its own tests where the first was cut short.
bool overrules(const Innovations& model, const Diagnostics& its_own, const Finding& finding) {
  constexpr double kPlainlyBetter = 0.6;
  constexpr double kAsGood = 1.1;  // Enough against a mimic, which has more modes to fit with.
  const bool unstable = grows(model, *finding.lines);
  if (!finding.shows_a_plant()) return true;
  if (!unstable && (finding.standing.complete || its_own.independence < kDependent)) return false;
  const bool mimicked = may_mimic_growth(finding) && model.plant.order() < finding.best().order();
  return simulation_error(finding, model.plant, model.delays) <
         (unstable ? (mimicked ? kAsGood : kPlainlyBetter) : 1) *
             simulation_error(finding, finding.best().plant, finding.best().delays);
}

// Whether a test of the route through prediction errors found fault with the record or the fit.
bool shows_a_fault(const Estimate& estimate) {
  return has_any(estimate.warnings,
                 {NoteCode::kClipped, NoteCode::kOutliers, NoteCode::kNonlinear,
                  NoteCode::kTimeVarying, NoteCode::kShallowRecorder, NoteCode::kMissingDynamics,
                  NoteCode::kCorrelatedResiduals, NoteCode::kFeedbackBias});
}

// A candidate of the route through prediction errors, with what its errors showed.
struct Predicted {
  Predicted(Source& source, Index depth, const PlantOptions& options, Diagnostics before)
      : diagnostics(std::move(before)),
        estimate(estimate_by_prediction(source, depth, options, diagnostics)) {}

  // Whether the record is of the kind that this route is right about.
  bool passes(const Setup& setup) const {
    if (!estimate || shows_a_fault(*estimate) || diagnostics.drift ||
        !diagnostics.unexcited.empty())
      return false;
    constexpr double kSlow = 0.02;  // Rad/sample: one-step errors hardly tell slower modes apart.
    const Eigen::ArrayXcd poles = eigenvalues(estimate->model.plant.a);
    const double samples = real(longest_of(setup.trials));
    if (!(poles.abs().log().abs() * samples > kSettling && (poles - 1).abs() > kSlow).all())
      return false;
    // It has no rivals to cover a faint mode. The lines have, but not for a plant that grows.
    return (poles.abs() > 1).any() ||
           !may_miss_a_mode(setup, estimate->model.plant, estimate->model.delays);
  }

  Diagnostics diagnostics;
  Result<Estimate> estimate;
};

Result<Finding> survivors_of(const Setup& setup, const PlantOptions& options) {
  if (options.reference != nullptr) return find_with_reference(setup, options);
  return find_survivors(setup, options);
}

// Steps 2 to 5.
Result<Estimate> judge(Source& source, Index depth, Setup& setup, const PlantOptions& options,
                       Diagnostics& diagnostics) {
  ProgressStage stage(0.1, 0.7, "comparing models");
  const Diagnostics of_experiment = diagnostics;
  std::optional<Predicted> predicted;
  const auto by_prediction = [&] {
    diagnostics = predicted->diagnostics;
    return predicted->estimate;
  };
  if (setup.trials.empty() || predicts_first(setup)) {
    predicted.emplace(source, depth, options, of_experiment);
    if (setup.trials.empty() || predicted->passes(setup)) return by_prediction();
  }

  Result<Finding> finding = survivors_of(setup, options);
  if (!setup.glitches.empty()) {
    // Spikes on the input were real pulses if the output is explained better with them.
    Setup pulsed = survey(source, options, true);
    pulsed.feedback = setup.feedback;
    Result<Finding> other = survivors_of(pulsed, options);
    if (other && (!finding || other->unexplained() < finding->unexplained())) {
      finding = std::move(other);
      setup = std::move(pulsed);
    }
  }
  if (interrupted()) return interruption();
  if (!finding) return finding.error();
  stage.next(0.9, "checking the errors");
  if (const auto late = later_than_limit(*finding, setup, options);
      late && audit::shows_dead_time(source, *late, finding->lines->rest())) {
    return data_error(
        "The output answers the input after a dead time of about %td samples, past the limit of "
        "%td. Keep only every few samples of the record, or check that the channels are aligned.",
        longest_of(late->delays), kLongestDelays / source.inputs());
  }
  Estimate estimate{Innovations(finding->best().plant), {}};
  warn_of_glitches(setup.glitches, estimate.warnings);
  estimate.model.delays = finding->best().delays;
  diagnose(*finding, *source.record(), options, diagnostics, estimate);

  // A reference's fit rewrites the signals to suit a stable plant, so it cannot judge an unstable
  // one.
  const bool instrumented =
      options.reference != nullptr && setup.feedback && options.stable != true;
  if (instrumented || needs_second_route(*finding, options, diagnostics, setup.feedback)) {
    if (!predicted) predicted.emplace(source, depth, options, of_experiment);
    if (predicted->estimate && instrumented && grows(predicted->estimate->model, *finding->lines)) {
      if (overrules(predicted->estimate->model, predicted->diagnostics,
                    find_survivors(setup, options))) {
        predicted->estimate->assumptions.push_back(
            {NoteCode::kReferenceUnused,
             "The input is recorded without noise: the plant is unstable, so the reference was not "
             "used."});
        return by_prediction();
      }
    } else if (predicted->estimate &&
               overrules(predicted->estimate->model, predicted->diagnostics, *finding)) {
      return by_prediction();
    }
  }
  if (!finding->shows_a_plant()) return no_response(options);
  stage.next(1, "finding the uncertainty");
  add_uncertainty(*finding, setup, options, estimate);
  return estimate;
}

// Empty unless the record may show something else than the plant.
std::optional<Note> why_misleading(const Setup& setup, const Summary& summary, const Vector& scales,
                                   const PlantOptions& options, const System& plant) {
  if (barely_moves(setup.trials)) {
    return Note{
        NoteCode::kQuantized,
        "The output takes fewer than six values, so the record shows little but its converter's "
        "steps, and no verdict is given. Record again with a larger input or a finer range."};
  }
  if (options.reference == nullptr && options.feedthrough != true &&
      only_regulates(setup, summary, scales, plant)) {
    return Note{
        NoteCode::kShowsController,
        "The input follows from the output alone, as it does in a loop that only noise drives. "
        "Such a record shows the controller and not the plant, so no verdict is given. Record "
        "again with set-point changes or a test signal. If the loop was open, say that the plant "
        "has a feedthrough."};
  }
  return {};
}

// A plant that settles between the input's slowest moves shows its steady state all the same.
double unexcited_bottom(const Trials& trials, const System& plant) {
  const double bottom = bottom_of_excitation(trials);
  return ((eigenvalues(plant.a).array() - 1).abs() < bottom).any() ? bottom : 0;
}

Vector singular_values(const Summary& summary, const Vector& scales, const Innovations& model) {
  const Index depth =
      std::max<Index>(24, 2 * (model.plant.order() / summary.outputs + longest_of(model.delays)));
  return FreeResponses(summary, scales, std::vector<Index>(summary.inputs, 0),
                       std::min(summary.depth, depth))
      .singular_values();
}

}  // namespace

Error no_response(const PlantOptions& options) {
  return data_error(
      "The output shows no response to the input above the noise%s. Check the channels and the "
      "sensor, or record longer, with a larger input or a greater depth.",
      options.order == 0 ? " at order 0" : "");
}

Result<Estimate> estimate_noisy(Source& source, Source& extended, Index depth, Setup setup,
                                const PlantOptions& options, Diagnostics& diagnostics) {
  if (depth < 2) {
    return data_error(
        "No static gain explains the record exactly, and a depth of 1 can show nothing else. Give "
        "a greater depth, or none.");
  }
  if (auto failure =
          read_experiment(extended.summary(depth), extended.scales(), setup, diagnostics))
    return *failure;
  auto estimate = judge(source, std::min(depth, source.deepest(1)), setup, options, diagnostics);
  if (!estimate) return estimate;

  allow_for_distortion(diagnostics, *estimate);
  if (!setup.trials.empty() && !diagnostics.rest)
    add_low_band(diagnostics.unexcited, unexcited_bottom(setup.trials, estimate->model.plant));
  const Summary& summary = extended.summary(depth);
  estimate->depth = depth;
  estimate->singular_values = singular_values(summary, extended.scales(), estimate->model);
  warn_of_experiment(diagnostics, options.sample_time, estimate->warnings);
  if (const auto doubt =
          why_misleading(setup, summary, extended.scales(), options, estimate->model.plant)) {
    estimate->misleading = true;
    estimate->warnings.push_back(*doubt);
  }
  return estimate;
}

}  // namespace dissipa
