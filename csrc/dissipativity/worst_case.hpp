// The input that attains the least supply, in time and memory linear in the horizon.
#pragma once

#include "dissipativity/supply.hpp"
#include "loop/network.hpp"

namespace dissipa {

struct Trajectory {
  Matrix w, z;  // One column a sample. w has unit energy.
};

Result<Trajectory> worst_case(const Network& network, const Supply& supply, double horizon);

}  // namespace dissipa
