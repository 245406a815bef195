// Warnings and assumptions. Their wording may change, so code decides by their codes alone.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <vector>

namespace dissipa {

// One for each cause and its cure. docs/reference.md says what each means.
enum class NoteCode : std::uint8_t {
  // Doubts about a record, and the plant from it.
  kContradicted,
  kShowsController,
  kNoResponse,
  kQuantized,
  kClipped,
  kOutliers,
  kNonlinear,
  kDrift,
  kUndrivenMode,
  kTimeVarying,
  kExperimentsDiffer,
  kUnexcitedBand,
  kShortRecord,
  kShallowRecorder,
  kMissingDynamics,
  kCorrelatedResiduals,
  kFeedbackBias,
  kReferenceUnused,
  kDeadTimeLimit,
  kNotAtRest,
  kStabilityContradicted,
  kNotCausal,
  kSearchLimit,
  kStrayLines,
  // What was taken for granted about it.
  kAssumedStable,
  kAssumedRest,
  kAssumedDepth,
  kIndependentReference,
  kHammerHits,
  kSteadyTone,
  kFriction,
  kHold,
  // Doubts about a result.
  kNoVerdict,
  kFigureContradicted,
  kUnstable,
  kMarginallyStable,
  kStabilityOpen,
  kStabilityUnproved,
  kExtrapolated,
  kWideInterval,
  kZeroOnCircle,
  kNotSettled,
  // Tuning.
  kUnsupportedTuning,
  kNoObjective,
  kArbitraryGain,
  kHighNoiseGain,
  kNoiseGainLimited,
  kSlowedDown,
  // The number of codes, and not one itself.
  kCount,
};

struct Note {
  NoteCode code;
  std::string text;  // One line.
};

using Warnings = std::vector<Note>;

// The name that users see. It never changes, whereas the enum's values may.
const char* name_of(NoteCode code);

bool has_any(const Warnings& notes, std::initializer_list<NoteCode> codes);

}  // namespace dissipa
