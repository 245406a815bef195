// The witness of a measured frequency response: its own lines, alone and in small groups.
#pragma once

#include <vector>

#include "model/testimony.hpp"

namespace dissipa::audit {

// Each line comes with its difference from the plant's `responses`, and with the least deviation
// that it can have. It gets the deviation that the scatter around it shows. Where the line alone
// says less than the mean over its neighbours, that mean takes its place.
void weigh_lines(std::vector<WitnessLine>& lines, const std::vector<ComplexMatrix>& responses);

// A line that contradicts the plant far more than its neighbours do may have missed the top of a
// peak. Its deviation becomes as large as itself.
void allow_for_missed_peaks(std::vector<WitnessLine>& lines);

}  // namespace dissipa::audit
