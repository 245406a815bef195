#pragma once

#include "linalg/decompositions.hpp"

namespace dissipa {

// An orthonormal basis of independent columns. Each of its columns is formed as a combination of
// the given ones, so rows in small units keep their digits.
inline Matrix orthonormalized(Matrix columns) {
  for (int pass = 0; pass < 3; ++pass) {
    const Matrix r = triangular_factor(columns);
    const Matrix inverse = solve_upper(r, identity(r.rows()));
    columns = times(columns, inverse);
    if (largest(r) * largest(inverse) < 100) break;
  }
  return columns;
}

}  // namespace dissipa
