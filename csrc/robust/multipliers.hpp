// Bounds that hold for every member of a family, by one constant multiplier for each port.
//
// Over any horizon from rest, each port has sum(q'q - p'p) >= 0. So the total supply is at least
// that of supply - sum multiplier (q'q - p'p), with p free (the S-procedure). Its least value over
// w of unit energy is the least over [p; w] once p is in units so large that its energy costs
// nothing, and that is the core's own test. The multipliers are searched by BFGS on their
// logarithms.
#pragma once

#include "dissipativity/analysis.hpp"
#include "robust/family.hpp"

namespace dissipa {

// A lower bound on every member's margin; minus infinity if no multipliers give one. Its `stable`
// is the centre's, and its verdict is true or open.
Result<Answer> guaranteed_margin(const Opened& loop, const Supply& supply, double horizon,
                                 double confidence);

// Whether a scaling proves every member stable, all through the interval of a noisy plant.
bool is_robustly_stable(const Opened& loop, double confidence);

}  // namespace dissipa
