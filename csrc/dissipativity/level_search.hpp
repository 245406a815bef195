// Finds the level at which a test of dissipativity turns.
#pragma once

#include <cstdint>
#include <functional>

#include "linalg/matrix.hpp"

namespace dissipa {

struct Outcome {
  bool holds;
  double slack;   // At most 1, and falls through zero where the test turns; NaN if unknown.
  double length;  // The horizon, or the part of it that failed.
};
using LevelTest = std::function<Outcome(double level)>;

struct LevelSearch {
  std::uint64_t horizon;
  double ceiling;    // A level known not to hold.
  double scale;      // Of the supply's terms.
  double tolerance;  // Relative to the scale plus the level.
  // Optional: a level expected to hold at every horizon, and a first guess above it.
  double anchor = kUnknown;
  double guess = kUnknown;
};

// Minus infinity if no level within the range of a double holds; NaN if the search does not end.
double turning_level(const LevelTest& test, const LevelSearch& search);

}  // namespace dissipa
