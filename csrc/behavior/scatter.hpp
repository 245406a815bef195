// How far the parts of a record disagree about a model.
#pragma once

#include "linalg/matrix.hpp"

namespace dissipa {

// `root` is a lower triangular root of the covariance that a fit's scores should have, and each
// column of `parts` is the score of one part of the record. Returns a root that is as large as the
// parts show, in the directions where they scatter by more than chance.
Matrix widened_to_parts(const Matrix& root, const Matrix& parts);

}  // namespace dissipa
