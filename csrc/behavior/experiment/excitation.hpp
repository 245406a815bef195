// How rich the input is.
#pragma once

#include "base/result.hpp"
#include "record/summary.hpp"

namespace dissipa {

// The greatest depth, up to the summary's, at which the input is persistently exciting: no part of
// a window is within `tolerance` of a combination of the rest.
Index exciting_depth(const Summary& summary, const Vector& scales, double tolerance);

// The error for an input that is exciting to `depth` only, with the cause where one is plain.
Error too_little_excitation(const Summary& summary, const Vector& scales, Index depth);

}  // namespace dissipa
