// The spectrum of what a model leaves, without a model of it. Frequencies are cut into the fewest
// bands that the errors call for, in each of which the power is flat or falls as drift does. White
// noise gets one band, and so costs no efficiency.
#pragma once

#include "behavior/evidence/lines.hpp"

namespace dissipa {

using Errors = std::vector<ComplexMatrix>;  // For each sheet, one column an output.

struct Noise {
  // For each sheet and output: what gives the real and imaginary parts of a line unit variance.
  std::vector<Matrix> weights;
  double cost = kInfinity;  // Whittle's -2 log likelihood, with the price of the bands.
};

class NoiseMeter {
 public:
  explicit NoiseMeter(const Lines& lines);

  Noise measure(const Errors& errors) const;

 private:
  struct Band {
    Index first, end, slope;  // Cells, and the power of 1 / frequency.
    double level;
  };
  std::vector<Band> best_bands(const Matrix& sums, double& cost) const;

  const Lines& lines_;
  std::vector<std::vector<Index>> cells_;  // Of each line of each measured sheet.
  std::vector<Vector> heights_;            // Likewise: |z - 1|.
  Vector counts_, logarithms_;             // Of the lines, and their heights, below each cell.
};

}  // namespace dissipa
