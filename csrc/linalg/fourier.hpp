// The discrete Fourier transform of real signals of any length, in time N log N. It is divided by
// sqrt(N), so white noise has the same variance in a line as in a sample.
#pragma once

#include "linalg/matrix.hpp"

namespace dissipa {

// Lines 0 to N / 2, at 2 pi k / N rad/sample.
ComplexVector real_transform(const Vector& signal);
Vector inverse_real_transform(const ComplexVector& lines, Index samples);

// exp(i k step) for k below `count`, from few sines.
ComplexVector phasors(double step, Index count);

// The greatest length up to `most` whose transform is quick; `most` itself unless that loses under
// 2 % of the samples.
Index quick_length(Index most);
Index quick_length_from(Index least);

}  // namespace dissipa
