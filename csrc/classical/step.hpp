// The response to a unit step from rest, and the figures that are read off it.
#pragma once

#include "base/note.hpp"
#include "classical/margins.hpp"

namespace dissipa {

// Samples times outputs times inputs. A response that has not settled by then has no figures.
constexpr Index kMaxStepValues = Index{1} << 22;

struct StepFigures {
  Reported final_value;
  Reported overshoot;  // Past the final value, as a share of it.
  Reported rise;       // From the first sample at 10 % of the final value to the first at 90 %.
  Reported settling;   // The sample from which it stays within 2 %.
};

// The entries of the transfer matrix count column by column.
struct Step {
  Matrix values;     // One row an entry, one column a sample.
  Matrix low, high;  // Their intervals; empty for exact data and models.
  // None for an entry that returns to zero or does not settle.
  std::vector<std::optional<StepFigures>> figures;
  Verdict stable;
  Warnings warnings;
};

// With `samples` zero, as many as show it settle. The figures do not depend on that number.
Result<Step> step_of(const Network& network, Index samples, double confidence);

}  // namespace dissipa
