// The spectrum of what a model leaves, without a model of it. Frequencies are cut into the fewest
// bands that the errors call for, in each of which the power is flat or falls as drift does. White
// noise gets one band, and so costs no efficiency.
#pragma once

#include <cstdint>

#include "behavior/evidence/lines.hpp"

namespace dissipa {

using Errors = std::vector<ComplexMatrix>;  // For each sheet, one column an output.

enum class Colour : std::uint8_t {
  kIgnored,  // All lines count alike, so the cost is that of the simulation error.
  kMeasured,
};

struct Noise {
  // For each sheet and output: what gives the real and imaginary parts of a line unit variance.
  std::vector<Matrix> weights;
  double cost = kInfinity;  // Whittle's -2 log likelihood, with the price of the bands.
  Colour colour = Colour::kMeasured;
};

// Whether an output has much more noise in its slowest lines than elsewhere.
bool wanders(const Noise& noise);
constexpr Index kSlowLines = 32;

class NoiseMeter {
 public:
  NoiseMeter(const Lines& lines, Colour colour);

  Noise measure(const Errors& errors) const;

 private:
  struct Band {
    Index first, end, slope;  // Cells, and the power of 1 / frequency.
    double level;
  };
  std::vector<Band> best_bands(const Matrix& sums, double& cost) const;
  std::vector<Band> one_band(const Matrix& sums, Index output, double& cost) const;

  const Lines& lines_;
  Colour colour_;
  std::vector<std::vector<Index>> cells_;  // Of each line of each measured sheet.
  std::vector<Vector> heights_;            // Likewise: |z - 1|.
  Vector counts_, logarithms_;             // Of the lines, and their heights, below each cell.
};

}  // namespace dissipa
