// State space from zeros, poles and a gain, as a cascade of first- and second-order sections.
// No product of more than two factors is ever expanded: the rounded coefficients of a polynomial
// cannot hold roots that lie close together.
#pragma once

#include <vector>

#include "model/continuous.hpp"

namespace dissipa {

// gain * prod(z - zeros) / prod(z - poles), or the same in s. Complex roots come in conjugate
// pairs.
struct Factored {
  ComplexVector zeros, poles;
  double gain;
};

// A transfer matrix, entry by entry and row by row. A single entry keeps all its poles, even those
// that a zero cancels. Modes that several entries share are realised once.
Result<System> realize_sections(std::vector<Factored> entries, Index outputs, Index inputs,
                                Time time);

}  // namespace dissipa
