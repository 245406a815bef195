// The spectrum of what a model leaves, without a model of it. Frequencies are cut into the fewest
// bands that the errors call for, in each of which the power is flat or falls as drift does. White
// noise gets one band, and so costs no efficiency. In a measured response the sizes of the values
// take the place of the fall, so that a band's errors are absolute, relative, or in between.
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

// How many neighbouring lines of a measured response share an error: 1 if none do.
double lines_per_error(const Lines& lines, const Errors& errors, const Noise& noise);

class NoiseMeter {
 public:
  NoiseMeter(const Lines& lines, Colour colour);

  Noise measure(const Errors& errors) const;

 private:
  struct Band {
    Index first, end, slope;  // Cells, and the power of 1 / frequency.
    double level;
  };
  std::vector<Band> best_bands(const Matrix& sums, Index output, double& cost) const;
  std::vector<Band> one_band(const Matrix& sums, Index output, double& cost) const;

  const Lines& lines_;
  Colour colour_;
  std::vector<std::vector<Index>>
      starts_;  // For each measured sheet: the first line of each cell, and the end.
  std::vector<Matrix>
      heights_;        // Likewise, for each line and output: |z - 1|, or the inverse size.
  Vector counts_;      // Of the lines below each cell,
  Matrix logarithms_;  // and for each output the sum of the logarithms of their heights.
  // For each output: the inverse of the mean height, from a first cell (row) to a last (column).
  std::vector<Matrix> depths_;
};

}  // namespace dissipa
