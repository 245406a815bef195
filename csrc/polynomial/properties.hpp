// Stability, controllability and stabilizability. For state_space_of(d, n) the poles are the roots
// of det d, and the modes out of reach are the points where [-n, d] loses rank.
#pragma once

#include "model/system.hpp"

namespace dissipa {

bool is_stable(const System& system);
bool is_controllable(const System& system);
bool is_stabilizable(const System& system);

}  // namespace dissipa
