// Whether the records behind some plants support a controller for them.
#pragma once

#include <cstdint>
#include <vector>

#include "synthesis/objectives.hpp"

namespace dissipa {

// The gravest first.
enum class Shortfall : std::uint8_t {
  kNoVerdict,
  kContradicted,
  kStabilityOpen,
  kNotShown,  // The loop is faster than a record shows its plant without a model.
  kBeyondLimit,
  kNone,
};

Shortfall shortfall_of(const std::vector<Network>& plants, const System& controller,
                       const Limits& limits, double confidence);

// Says not to use the controller, and why.
Note warning_of(Shortfall shortfall);

}  // namespace dissipa
