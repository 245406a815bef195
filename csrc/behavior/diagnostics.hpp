// What a record shows about its own quality, and what to do about it.
#pragma once

#include <utility>
#include <vector>

#include "linalg/matrix.hpp"
#include "model/band.hpp"

namespace dissipa {

// A path and a band in which the record disagrees with the plant.
struct Contradiction {
  Index output, input;
  Band band;
};

// In the record's units, one entry a channel, unless said otherwise.
struct Diagnostics {
  Vector singular_values;  // Of the outputs' part of the scaled Hankel matrix, less the inputs'.
  Index excitation = 0;    // The depth to which the input was seen to be persistently exciting.
  Vector noise_level;      // RMS of what no prediction from the past explains.
  Vector fit;              // RMS error of the simulated output over the output's own RMS.
  Vector held_out_fit;     // The same on samples left out of the estimate; empty if too few.
  Vector input_offset, output_offset;  // The operating point: the record's mean.
  // The chance of this much correlation of the errors with their own past, and with past inputs.
  double whiteness = 1, independence = 1;
  std::vector<std::pair<Index, Index>> outliers;  // Experiment and row.
  std::vector<Index> clipped;                     // Channels, inputs first.
  bool drift = false, nonlinear = false, feedback = false;
  std::vector<Band> unexcited;
  std::vector<Contradiction> contradicted;
  bool checked = true;  // False where the errors could not be tested, as for a noisy recorder.
  bool rest = false;    // Each experiment was taken to start in equilibrium.
};

}  // namespace dissipa
