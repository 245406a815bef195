// From a record to the behavior that it shows.
#pragma once

#include <vector>

#include "behavior/diagnostics.hpp"
#include "model/system.hpp"
#include "record/record.hpp"
#include "record/recorder.hpp"

namespace dissipa {

struct PlantOptions {
  Index order = -1;                   // Found from the record if negative.
  Index depth = 0;                    // Likewise if zero.
  std::optional<bool> feedthrough{};  // Of a noisy plant; likewise if empty.
  double sample_time = 0;             // Only for the wording of warnings.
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
// From a snapshot of the recorder, which another thread may go on feeding.
Result<Plant> identify(Recorder& recorder, const PlantOptions& options);

}  // namespace dissipa
