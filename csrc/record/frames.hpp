// Sums and scalings by channel, for signals with one column a sample. A row is slow to walk along,
// so several samples are taken as one column.
#pragma once

#include "linalg/matrix.hpp"

namespace dissipa {

// The frames follow each other without a gap.
Vector channel_sums(const View& frames);
// Each channel becomes (itself - offset) * factor.
void shift_and_scale(Matrix& frames, const Vector& offsets, const Vector& factors);

}  // namespace dissipa
