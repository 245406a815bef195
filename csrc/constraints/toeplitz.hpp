// A polynomial in the shift, as a matrix that acts on a finite trajectory.
#pragma once

#include "constraints/sparse.hpp"
#include "polynomial/io_model.hpp"

namespace dissipa {

// Each row of the polynomial stands at every time at which it fits into `length` samples, so a row
// of lower degree stands more often. Rows are ordered by time, as in the paper's block form.
Result<Sparse> toeplitz(const Polynomial& polynomial, Index length);

}  // namespace dissipa
