// Inputs for the next experiment.
#pragma once

#include <cstdint>

#include "base/result.hpp"
#include "linalg/matrix.hpp"
#include "model/band.hpp"

namespace dissipa {

enum class SignalKind : std::uint8_t { kPrbs, kMultisine };

// One column a sample, with a peak of 1. A PRBS covers all from zero up to the band's top.
Result<Matrix> design_input(SignalKind kind, Index samples, Index inputs, Band band,
                            std::uint64_t seed);

struct SamplesNeeded {
  Index exact, noisy;
};
SamplesNeeded samples_needed(Index order, Index inputs, Index outputs);

}  // namespace dissipa
