// How much a system loses by being written as polynomials.
#pragma once

#include "polynomial/io_model.hpp"

namespace dissipa {

// The largest relative difference between the frequency responses of a system and of its
// polynomials. It is large where poles cluster, as rounded coefficients cannot hold those.
double response_error(const System& system, const IoModel& model);

}  // namespace dissipa
