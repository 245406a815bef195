// The best controller of a given structure that a search finds: that with the least mixed-
// sensitivity gain, or with limits and no weights that with the most integral gain.
//
// The gain is neither smooth nor convex in the coefficients. Seeded random starts are ranked, the
// best are stabilised where they must be, and then descend. A richer structure also starts from the
// best of the simpler one, so it is never worse. With a noisy plant the last descent is on the
// worst of several plants drawn from its uncertainty, and the loop is then slowed down until the
// record supports it.
#pragma once

#include <optional>

#include "synthesis/objectives.hpp"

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
  Limits limits;
  bool usual_noise_limit;  // For a PID; see Design::least_noise_limit.
  bool diagonal;
  double confidence;  // Of the intervals that are to lie within the limits.
};

struct Tuned {
  System controller;
  std::optional<PidGains> gains;
  double noise_gain;   // The peak of K S.
  double noise_limit;  // The one that was used.
  bool noisy;          // A PID whose noise gain is more than is usual.
  bool held_back;      // A limit is reached.
  // That the records do not support the controller, or that it was slowed down until they did.
  Warnings warnings{}, assumptions{};
};

// An error says so if no controller was found that is stabilising, has a finite gain, and keeps to
// the limits, on every one of the plants.
Result<Tuned> tune(const std::vector<Network>& plants, const Tuning& tuning);

}  // namespace dissipa
