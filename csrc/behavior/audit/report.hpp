// The audit's warnings.
#pragma once

#include "behavior/plant.hpp"

namespace dissipa::audit {

// Those in the plant's diagnostics.
void report_contradictions(double sample_time, Plant& plant);
void report_controller(const std::vector<Band>& bands, bool throughout, double sample_time,
                       Plant& plant);
void report_clipping(Index input, Plant& plant);
// It also leaves the plant without any verdict, and contradicted throughout.
void report_lost_covariance(Plant& plant);

}  // namespace dissipa::audit
