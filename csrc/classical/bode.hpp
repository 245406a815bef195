// A frequency response with its uncertainty, for Bode and Nyquist plots.
#pragma once

#include "dissipativity/uncertainty.hpp"

namespace dissipa {

struct Bode {
  ComplexVector values;
  // Of log(response / value): first the real parts, then the phases. Unbounded where the record
  // leaves a frequency unexcited, and empty for exact data and models.
  Envelope errors;
};

// Of a system with one input and one output. If `opened`, that is a loop's T, and the response is
// that of its L.
Result<Bode> bode_of(const Network& network, const Vector& frequencies, bool opened,
                     double confidence);

}  // namespace dissipa
