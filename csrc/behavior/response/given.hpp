// A measured frequency response as it was given, and as the lines that are fitted.
#pragma once

#include "behavior/evidence/lines.hpp"
#include "behavior/evidence/measured_response.hpp"
#include "model/band.hpp"
#include "model/sizes.hpp"

namespace dissipa {

constexpr Index kFewestResponseLines = 8;
constexpr Index kMaxResponseValues = Index{1} << 20;

struct GivenResponse {
  std::vector<MeasuredLine> lines;  // In any order. Their deviations are all empty, or none is.
  // False if they are those of a continuous plant, to which the hold is still to be added.
  bool held;
};

// The hold of a continuous plant is added at a sample time that is short enough to leave no aliases
// worth the name. The plant that fits is then sampled at the real one, which is exact.
struct ScaledResponse {
  std::vector<MeasuredLine> given;  // Ascending, with repeats averaged; in the user's units.
  std::vector<Sheet> sheets;        // One an input.
  Units units;                      // From the sheets' to the user's.
  Index oversampling = 1;
};

Result<ScaledResponse> scaled_response(GivenResponse response, double sample_time);

// The sheets at no more than about this many lines, which follow both a linear and a log scale.
std::vector<Sheet> thinned(const std::vector<Sheet>& sheets, Index lines);

// The response of a hold, relative to that of none.
Complex hold_at(double frequency);

// A plant behind its dead times, when its input is held for `oversampling` samples.
System sampled_every(Index oversampling, const System& plant, const std::vector<Index>& delays);

// The frequencies, in rad/sample, that lie outside the lines or in a wide gap between them.
std::vector<Band> bands_without_lines(const std::vector<MeasuredLine>& lines);

}  // namespace dissipa
