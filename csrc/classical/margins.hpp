// The classical margins of one loop, each with its interval.
#pragma once

#include "classical/crossings.hpp"
#include "dissipativity/analysis.hpp"

namespace dissipa {

// A figure as it is reported, in the units of Reading.
struct Reported {
  double value;
  std::optional<Interval> interval{};  // None for exact data and models.
  double frequency = kUnknown;
};

struct LoopMargins {
  Answer peak;  // Of the sensitivity, with the stability and all warnings.
  Reported gain, lower_gain, phase, delay, crossover, bandwidth;
};

// `t` is the complementary sensitivity of the loop, with one input and one output.
Result<LoopMargins> margins_of(const Network& t, double confidence);

}  // namespace dissipa
