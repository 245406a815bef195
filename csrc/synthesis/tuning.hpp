// The controller of a given structure with the least mixed-sensitivity gain that a search finds.
//
// The gain is neither smooth nor convex in the coefficients. Seeded random starts are ranked, the
// best are stabilised where they must be, and then descend. A richer structure also starts from the
// best of the simpler one, so it is never worse. With a noisy plant the last descent is on the
// worst of several plants drawn from its uncertainty.
#pragma once

#include <optional>

#include "loop/configurations.hpp"
#include "synthesis/structure.hpp"

namespace dissipa {

constexpr Index kMaxTunedCoefficients = 400;
constexpr Index kMaxTunedLoopOrder = 128;

struct Tuning {
  Family family;
  Index order;                  // For kFree.
  std::optional<System> start;  // Its order replaces `order`.
  Weights weights;
  double horizon;
  std::uint64_t seed;
};

// An error says so if no controller was found that is stabilising and has a finite gain.
Result<System> tune(const Network& plant, const Tuning& tuning);

}  // namespace dissipa
