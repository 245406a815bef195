// The bands in which a supply is negative, with the uncertainty of their edges.
#pragma once

#include "dissipativity/level_set.hpp"

namespace dissipa {

struct Violation {
  Band band;
  // For each edge, the frequencies around it at which the record leaves the supply's sign open.
  // Only that edge itself for exact data and models.
  Interval low, high;
  // Whether the supply would hold there if the response were half a sample earlier, as it is
  // without a hold.
  bool of_hold;
};

Result<std::vector<Violation>> violations_of(const Network& network, const Supply& supply,
                                             Band band, double confidence);

// The least steady supply at these frequencies. Its envelope is unbounded where they are unexcited.
struct SupplyCurve {
  Vector values;
  Envelope envelope;
};
Result<SupplyCurve> supply_curve(const Network& network, const Supply& supply,
                                 const Vector& frequencies, double confidence);

}  // namespace dissipa
