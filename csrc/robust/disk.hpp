// The balanced disk margin: the inverse of the peak of S - I/2.
#pragma once

#include "dissipativity/analysis.hpp"

namespace dissipa {

// Of one channel of a sensitivity, or else of all. These change independently if `diagonal`, and
// may be coupled otherwise.
Result<Answer> disk_margin_of(const Network& sensitivity, std::optional<Index> channel,
                              bool diagonal, double confidence);

}  // namespace dissipa
