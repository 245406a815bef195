// The output passivity index of a noisy system, which jumps to minus infinity as a zero leaves the
// unit circle.
#pragma once

#include "dissipativity/uncertainty.hpp"

namespace dissipa {

// The index for a steady sine; minus infinity where the response is singular.
double steady_output_index(const ComplexMatrix& response);

// Whether the record allows that the outermost zero lies on the unit circle. A system without a
// feedthrough has no such zero: its delay is one at infinity.
bool zero_may_lie_on_circle(const Uncertainty& uncertainty);

}  // namespace dissipa
