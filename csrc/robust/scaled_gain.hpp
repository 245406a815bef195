// The gain under the best diagonal scaling at each frequency: the usual bound on the structured
// singular value for independent changes in all channels, and equal to it for up to three (Doyle,
// 1982). It does not depend on the channels' units.
#pragma once

#include "dissipativity/analysis.hpp"

namespace dissipa {

// Of a square system, at the infinite horizon.
Result<Answer> scaled_gain(const Network& network, double confidence);

}  // namespace dissipa
