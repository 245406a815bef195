// The usual ways to wire a plant to a controller.
#pragma once

#include <optional>

#include "loop/network.hpp"

namespace dissipa {

// A 1 x 1 weight acts on every channel. No weight at all means a sensitivity weight of 1.
struct Weights {
  std::optional<System> sensitivity, effort, complementary;
};

// r -> the given ones of [ws e; wu u; wt y], with e = r - y and u = controller e.
Result<Network> mixed_sensitivity(const Network& plant, const Network& controller, Weights weights);

// m maps (y, w) to (u, z).
Result<Network> lft(const Network& plant, const Network& m);

// f maps (y, w, f) to (u, z, e), and the controller maps e to f.
Result<Network> lft(const Network& plant, const Network& f, const Network& controller);

}  // namespace dissipa
