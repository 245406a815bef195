#include "base/note.hpp"

#include <algorithm>
#include <array>
#include <cstddef>

namespace dissipa {
namespace {

struct NamedCode {
  NoteCode code;
  const char* name;
};

constexpr std::array<NamedCode, static_cast<std::size_t>(NoteCode::kCount)> kNamedCodes{{
    {NoteCode::kContradicted, "contradicted"},
    {NoteCode::kShowsController, "shows_controller"},
    {NoteCode::kNoResponse, "no_response"},
    {NoteCode::kQuantized, "quantized"},
    {NoteCode::kClipped, "clipped"},
    {NoteCode::kOutliers, "outliers"},
    {NoteCode::kNonlinear, "nonlinear"},
    {NoteCode::kDrift, "drift"},
    {NoteCode::kUndrivenMode, "undriven_mode"},
    {NoteCode::kTimeVarying, "time_varying"},
    {NoteCode::kExperimentsDiffer, "experiments_differ"},
    {NoteCode::kUnexcitedBand, "unexcited_band"},
    {NoteCode::kShortRecord, "short_record"},
    {NoteCode::kShallowRecorder, "shallow_recorder"},
    {NoteCode::kMissingDynamics, "missing_dynamics"},
    {NoteCode::kCorrelatedResiduals, "correlated_residuals"},
    {NoteCode::kFeedbackBias, "feedback_bias"},
    {NoteCode::kReferenceUnused, "reference_unused"},
    {NoteCode::kDeadTimeLimit, "dead_time_limit"},
    {NoteCode::kNotAtRest, "not_at_rest"},
    {NoteCode::kStabilityContradicted, "stability_contradicted"},
    {NoteCode::kNotCausal, "not_causal"},
    {NoteCode::kSearchLimit, "search_limit"},
    {NoteCode::kStrayLines, "stray_lines"},
    {NoteCode::kAssumedStable, "assumed_stable"},
    {NoteCode::kAssumedRest, "assumed_rest"},
    {NoteCode::kAssumedDepth, "assumed_depth"},
    {NoteCode::kIndependentReference, "independent_reference"},
    {NoteCode::kHammerHits, "hammer_hits"},
    {NoteCode::kSteadyTone, "steady_tone"},
    {NoteCode::kFriction, "friction"},
    {NoteCode::kHold, "hold"},
    {NoteCode::kNoVerdict, "no_verdict"},
    {NoteCode::kFigureContradicted, "figure_contradicted"},
    {NoteCode::kUnstable, "unstable"},
    {NoteCode::kMarginallyStable, "marginally_stable"},
    {NoteCode::kStabilityOpen, "stability_open"},
    {NoteCode::kStabilityUnproved, "stability_unproved"},
    {NoteCode::kExtrapolated, "extrapolated"},
    {NoteCode::kWideInterval, "wide_interval"},
    {NoteCode::kZeroOnCircle, "zero_on_circle"},
    {NoteCode::kNotSettled, "not_settled"},
    {NoteCode::kUnsupportedTuning, "unsupported_tuning"},
    {NoteCode::kNoObjective, "no_objective"},
    {NoteCode::kArbitraryGain, "arbitrary_gain"},
    {NoteCode::kHighNoiseGain, "high_noise_gain"},
    {NoteCode::kNoiseGainLimited, "noise_gain_limited"},
    {NoteCode::kSlowedDown, "slowed_down"},
}};

constexpr bool names_each_code_in_turn() {
  for (std::size_t k = 0; k < kNamedCodes.size(); ++k) {
    if (static_cast<std::size_t>(kNamedCodes[k].code) != k) return false;
  }
  return true;
}
static_assert(names_each_code_in_turn(), "Give each NoteCode a row, in the order of the enum.");

}  // namespace

const char* name_of(NoteCode code) { return kNamedCodes[static_cast<std::size_t>(code)].name; }

bool has_any(const Warnings& notes, std::initializer_list<NoteCode> codes) {
  return std::any_of(notes.begin(), notes.end(), [&](const Note& note) {
    return std::find(codes.begin(), codes.end(), note.code) != codes.end();
  });
}

}  // namespace dissipa
