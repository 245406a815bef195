// Plants from the other route, as the record's lines see them.
#pragma once

#include "behavior/survivors/finding.hpp"

namespace dissipa {

// Whether the errors of a stable plant on one experiment hint at a resonance that it lacks.
bool may_miss_a_mode(const Setup& setup, const System& plant, const std::vector<Index>& delays);

// The squared simulation error of any plant, stable or not, with its transients and the finding's
// tones fitted.
double simulation_error(const Finding& finding, const System& plant,
                        const std::vector<Index>& delays);

}  // namespace dissipa
