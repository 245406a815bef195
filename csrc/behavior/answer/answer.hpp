// From the survivors of the frequency-domain route to an estimate and its diagnostics.
#pragma once

#include "behavior/estimate.hpp"
#include "behavior/survivors/finding.hpp"

namespace dissipa {

// Fills in what the best candidate's errors show, and adds a warning for each fault.
void diagnose(const Finding& finding, const Record& record, const PlantOptions& options,
              Diagnostics& diagnostics, Estimate& estimate);

// Adds the rivals of another structure, which need no signals in time.
void add_structures(const Finding& finding, const PlantOptions& options, Estimate& estimate);

// Adds the best candidate's deviations, its rivals and what it took for granted. After `diagnose`.
void add_uncertainty(const Finding& finding, const Setup& setup, const PlantOptions& options,
                     Estimate& estimate);

}  // namespace dissipa
