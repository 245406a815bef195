// What of a record taken in a loop is the controller's, and not the plant's.
#pragma once

#include "behavior/audit/feedback.hpp"
#include "behavior/audit/witness.hpp"
#include "behavior/plant.hpp"

namespace dissipa::audit {

// Feedback mimics a feedthrough, so no regression can be left to find it.
struct Feedthrough {
  Matrix taken;    // By the witness.
  Matrix refuted;  // The error that the record's jumps show in the plant's own.
};
Feedthrough feedthrough_shown(const Suspect& plant, const Jumps& jumps, const JointModel& joint,
                              bool closed, const PlantOptions& options);

// The short window also takes a slow or foretold input for fed-back noise. A witness that shares
// the plant's feedthrough does not, so this drops the bands in which that confirms the plant.
std::vector<Band> unconfirmed(std::vector<Band> bands, const Suspect& plant,
                              const Witness& witness);

// Adds these bands to the plant's unexcited ones, and says whether they cover the whole grid. The
// record then supports nothing. Nor does it if there is any, and the plant's feedthrough is in
// doubt.
bool allow_for_controller(std::vector<Band> bands, const std::vector<double>& grid, bool in_doubt,
                          const PlantOptions& options, Plant& plant);

}  // namespace dissipa::audit
