// Dead time beyond the reach of the search.
#pragma once

#include "behavior/survivors/finding.hpp"

namespace dissipa {

// A dead time that no candidate may have, but that explains the record plainly better; or else 0.
Index dead_time_past_limit(const Finding& finding, const Setup& setup, const PlantOptions& options);

}  // namespace dissipa
