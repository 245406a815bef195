#pragma once

#include "linalg/matrix.hpp"

namespace dissipa {

// The real matrix that acts on [real part; imaginary part] as this one acts on a complex vector. It
// has the same singular values, twice each.
inline Matrix real_form(const ComplexMatrix& a) {
  return stacked(side_by_side(a.real(), -a.imag()), side_by_side(a.imag(), a.real()));
}

}  // namespace dissipa
