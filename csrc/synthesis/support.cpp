#include "synthesis/support.hpp"

#include <algorithm>

#include "dissipativity/analysis.hpp"
#include "synthesis/scenarios.hpp"

namespace dissipa {
namespace {

// At the loop's bandwidth, one deviation of the witness may move the return difference by this
// share. An error of four deviations, which the audit would just miss, then cannot reach the
// boundary.
constexpr double kVaguest = 0.25;

Shortfall shortfall_on(const Network& plant, const System& controller, const Limits& limits,
                       double confidence) {
  if (plant.misleading()) return Shortfall::kNoVerdict;
  const auto loop = loop_around(plant, controller, {});
  if (!loop) return Shortfall::kStabilityOpen;
  const auto peak = l2_gain(*loop, kInfinity, confidence);
  if (!peak || !peak->interval) return Shortfall::kNone;
  if (has_any(peak->warnings, {NoteCode::kFigureContradicted})) return Shortfall::kContradicted;
  if (peak->stable != true) return Shortfall::kStabilityOpen;
  if (Objections::vagueness_at_bandwidth(*loop) > kVaguest) return Shortfall::kNotShown;
  const bool within =
      peak->interval->high <= limits.sensitivity &&
      (limits.noise == kInfinity ||
       worst_peak(plant, controller, {{}, static_gain(identity(1)), {}}, confidence).high <=
           limits.noise);
  return within ? Shortfall::kNone : Shortfall::kBeyondLimit;
}

const char* reason_for(Shortfall shortfall) {
  switch (shortfall) {
    case Shortfall::kNoVerdict:
      return "the record supports no verdict at all";
    case Shortfall::kContradicted:
      return "the record contradicts the plant that it was tuned for";
    case Shortfall::kStabilityOpen:
      return "the record leaves open whether its loop is stable";
    case Shortfall::kNotShown:
      return "its loop is faster than the record shows the plant";
    default:
      return "the record does not show that it keeps to the limits";
  }
}

}  // namespace

Shortfall shortfall_of(const std::vector<Network>& plants, const System& controller,
                       const Limits& limits, double confidence) {
  Shortfall gravest = Shortfall::kNone;
  for (const Network& plant : plants) {
    if (plant.uncertainties() > 0 || plant.misleading())
      gravest = std::min(gravest, shortfall_on(plant, controller, limits, confidence));
  }
  return gravest;
}

Note warning_of(Shortfall shortfall) {
  return {NoteCode::kUnsupportedTuning,
          format("Do not use this controller: %s. Record longer, or with a larger input.",
                 reason_for(shortfall))};
}

}  // namespace dissipa
