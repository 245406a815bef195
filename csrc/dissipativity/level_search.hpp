// Finds the level at which the doubling test turns.
#pragma once

#include "dissipativity/doubling.hpp"

namespace dissipa {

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
double turning_level(Doubling& doubling, const LevelSearch& search);

}  // namespace dissipa
