// The linear member of a family that does worst, as far as a search finds it.
//
// A sector's are its constant gains. Those of a block with dynamics are all-pass filters that give
// one frequency any phase, along the directions in which the loop is most sensitive there.
#pragma once

#include <functional>

#include "loop/closed_loop.hpp"
#include "robust/family.hpp"

namespace dissipa {

// One for each unknown, with its centre. `merit` is low where a loop is bad.
std::vector<System> worst_members(const Network& network, const std::vector<Unknown>& unknowns,
                                  const Opened& loop,
                                  const std::function<double(const ClosedLoop&)>& merit);

}  // namespace dissipa
