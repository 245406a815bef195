// The figures that users ask for, each of one closed loop and each through least_supply.
#pragma once

#include "dissipativity/least_supply.hpp"

namespace dissipa {

Least gain_of(const ClosedLoop& loop, double horizon, double tolerance);

// The gain for a steady sine.
// As least_supply_by_response, for a gain that is close to the one given.
double gain_by_response(const System& system, double horizon, const Least& nominal,
                        double tolerance);
double response_gain(const ComplexMatrix& response);

// The largest index with sum(w'z) >= index * sum(w'w), or sum(z'z).
Least input_index_of(const ClosedLoop& loop, double horizon, double tolerance);
Least output_index_of(const ClosedLoop& loop, double horizon, double tolerance);

}  // namespace dissipa
