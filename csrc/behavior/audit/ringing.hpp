// A resonance that is too faint or too sharp for a short regression. It shows as a peak in the
// periodogram of a plant's errors. Unlike a hum, it rings anew with each move of an input.
#pragma once

#include <optional>

#include "model/testimony.hpp"

namespace dissipa::audit {

// The top of the strongest such resonance in one output, by a bank of matched filters. The signals
// have one column a sample. The line has one row, which marks the inputs that plainly drive it.
std::optional<WitnessLine> ringing_in(const Vector& errors, const View& inputs, bool rest);

}  // namespace dissipa::audit
