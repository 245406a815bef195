// Whether a supply holds, where its margin may be zero but for rounding.
#pragma once

#include "dissipativity/least_supply.hpp"

namespace dissipa {

// A margin of zero, as of a lossless system, comes out a little to either side: by up to this share
// of the supply's terms, which allows for a plant from an exact record.
constexpr double kVerdictTolerance = 1e-9;

// The same question with each input in the given unit. Its margin has the same sign.
Least least_supply_in(const Vector& inputs, ClosedLoop loop, const Supply& supply, double horizon,
                      double tolerance = kFullAccuracy);

// Whether a negative margin is one of zero. Each input is judged by its own terms, and each shorter
// horizon by its own too, so that neither a strong channel nor a slow mode hides a violation.
bool holds_within_rounding(const ClosedLoop& loop, const Supply& supply, double horizon);

}  // namespace dissipa
