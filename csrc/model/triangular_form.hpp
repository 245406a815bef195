// A state in which the powers of `a` can be formed without cancellation.
#pragma once

#include "model/system.hpp"

namespace dissipa {

// The system in the state basis^-1 x, refined with a residual in twice the precision.
System in_basis(const System& system, const Matrix& basis);

// Whether repeated squaring of `a`, which does not grow, loses digits within the horizon. It does
// for a companion matrix with clustered poles, to the point that a stable one seems to grow.
bool powers_cancel(const Matrix& a, double horizon);

// The same system in a Schur basis, with the modes that grow set apart from the rest. The change is
// made in twice the precision and keeps what rounding leaves below the diagonal, so each entry is
// right to its own last digit and clustered poles do not move.
System triangular_form(const System& system);

}  // namespace dissipa
