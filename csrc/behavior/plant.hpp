// From a record to the behavior that it shows.
#pragma once

#include <vector>

#include "model/system.hpp"
#include "record/record.hpp"

namespace dissipa {

struct PlantOptions {
  Index order = -1;  // Found from the record if negative.
  Index depth = 0;   // Likewise if zero.
};

// In the record's units, one entry a channel, unless said otherwise.
struct Diagnostics {
  Vector singular_values;  // Of the outputs' part of the scaled Hankel matrix, less the inputs'.
  Index excitation = 0;    // The depth to which the input was seen to be persistently exciting.
  Vector noise_level;      // RMS of what no prediction from the past explains.
  Vector fit;              // RMS error of the simulated output over the output's own RMS.
  Vector input_offset, output_offset;  // The operating point: the record's mean.
};

struct Plant {
  System system;
  // Independent errors of one standard deviation in packed(system). None for exact data.
  std::vector<Matrix> deviations;
  Index lag = 0, depth = 0, samples = 0;
  bool exact = false;
  Diagnostics diagnostics;
  Warnings warnings;
};

Result<Plant> identify(const Record& record, const PlantOptions& options);

}  // namespace dissipa
