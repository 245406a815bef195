// What a record says of a plant that was fitted to it, according to witnesses: fits that need no
// search. behavior/audit takes it down, and the analyses weigh it.
#pragma once

#include <algorithm>
#include <vector>

#include "linalg/matrix.hpp"
#include "model/band.hpp"

namespace dissipa {

using Paths = Eigen::ArrayXX<bool>;  // A choice among those from the inputs to the outputs.

// All matrices are outputs x inputs.
struct WitnessLine {
  double frequency;
  ComplexMatrix difference;  // The witness's response, less the plant's.
  Matrix deviation;          // The RMS size of the witness's error.
  Paths contradicts{};
};

struct Testimony {
  std::vector<WitnessLine> lines;  // Ascending.
  // Where nothing from outside the loop excites the plant, so that the record shows the controller.
  std::vector<Band> controller_bands;
  // The narrowest bands that the record resolves, around each mode of the plant that hardly decays
  // or grows within its `samples`. The height of such a peak is a guess.
  std::vector<Band> unresolved;
  double samples = 0;

  bool contradicts() const {
    return std::any_of(lines.begin(), lines.end(),
                       [](const WitnessLine& line) { return line.contradicts.any(); });
  }
};

}  // namespace dissipa
