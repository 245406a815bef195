// From polynomials back to state space.
#pragma once

#include "polynomial/io_model.hpp"

namespace dissipa {

// An observable system with the trajectories of d(q) y = n(q) u. Its order is the degree of det d,
// so a factor that d and n share stays, as modes that the input cannot reach. The pair need not be
// row reduced nor of equal length. Refuses a singular d, and an improper d^-1 n.
Result<System> state_space_of(const IoModel& model);

}  // namespace dissipa
