// The best linear fit to a plant that is not quite linear belongs to one input. It moves with the
// next, by an amount that no length of record reduces.
#pragma once

#include "behavior/estimate.hpp"

namespace dissipa {

// Adds a deviation of each output's gain, where the errors showed a nonlinearity.
void allow_for_distortion(const Diagnostics& diagnostics, Estimate& estimate);

}  // namespace dissipa
