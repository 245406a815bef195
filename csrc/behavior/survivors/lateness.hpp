// Dead time beyond the reach of the search.
#pragma once

#include "behavior/audit/errors.hpp"
#include "behavior/survivors/finding.hpp"

namespace dissipa {

// A plant with a dead time that no candidate may have, but that explains the record plainly better.
std::optional<audit::Suspect> later_than_limit(const Finding& finding, const Setup& setup,
                                               const PlantOptions& options);

}  // namespace dissipa
