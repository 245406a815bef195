// Frequency bands that the input leaves unexcited.
#pragma once

#include <vector>

#include "behavior/experiment/trials.hpp"
#include "model/band.hpp"
#include "record/summary.hpp"

namespace dissipa {

// Where some direction of the input has less than 1e-4 of the input's mean power density. The
// `period` is zero unless the input repeats.
std::vector<Band> unexcited_bands(const Summary& summary, const Vector& scales, Index period);

// The same below the first line that an input excites, as under a relay or a sweep that starts
// high. A summary's window is too short to resolve that band. Zero if there is none.
double bottom_of_excitation(const Trials& trials);

// The highest frequency at which the input has power of its own. Above a sharp end of it, the input
// is leakage, or the plant's reaction on its source.
double top_of_excitation(const Trials& trials, bool rest);

}  // namespace dissipa
