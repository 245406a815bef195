// An actuator that clips a controller's command, which is what the log holds. A linear fit then has
// too little gain for small signals, and so has a linear witness.
#pragma once

#include "behavior/audit/errors.hpp"
#include "behavior/source.hpp"

namespace dissipa::audit {

// The RMS of the command's moves over that of what the actuator passed on; 1 where the record shows
// no limits. It is a score test of the plant's errors against its response to the excess over
// several limits.
double lost_to_clipping(const Source& source, const Suspect& plant, const System& filter,
                        Index input, bool rest);

}  // namespace dissipa::audit
