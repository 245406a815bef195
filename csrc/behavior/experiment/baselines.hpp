// The level that a noisy input leaves in a hit or a step. All of the response is measured from it,
// so its error is one of the plant's gain. Both functions return that relative error for each
// input.
#pragma once

#include "behavior/experiment/trials.hpp"

namespace dissipa {

// A hammer's force is noise once the hit is over, and there is so much of it that it would bias
// the response low. This sets it to its baseline. All zero if there was no such hit.
Vector silence_between_hits(Trials& trials);

// From rest, the first sample stands for all that came before. This gives it the mean of the wait.
Vector settle_first_samples(Trials& trials);

}  // namespace dissipa
