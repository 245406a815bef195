// From a record to the behavior that it shows.
#pragma once

#include <vector>

#include "base/note.hpp"
#include "behavior/diagnostics.hpp"
#include "model/rival.hpp"
#include "model/testimony.hpp"
#include "record/record.hpp"
#include "record/recorder.hpp"

namespace dissipa {

struct PlantOptions {
  Index order = -1;                   // Found from the record if negative.
  Index depth = 0;                    // Likewise if zero.
  std::optional<bool> feedthrough{};  // Of a noisy plant; likewise if empty.
  double sample_time = 0;             // Only for the wording of warnings.
  // Whether each experiment starts in equilibrium, and whether the plant is stable. The record
  // decides where they are empty.
  std::optional<bool> rest{}, stable{};
  // The excitation from outside the loop, as the inputs of a record whose outputs are the plant's
  // inputs. Optional.
  const Record* reference = nullptr;
};

struct Plant {
  System system;
  // Independent errors of one standard deviation in packed(system). None for exact data.
  std::vector<Matrix> deviations;
  std::vector<Rival> rivals;
  // The record may show something else than the plant, so it supports no verdict.
  bool misleading = false;
  Testimony testimony;
  std::vector<Index> dead_time;  // For each input, the samples by which it is held back.
  Index lag = 0, depth = 0, samples = 0;
  bool exact = false;
  Diagnostics diagnostics;
  Warnings warnings;
  Warnings assumptions;  // What was taken for granted on the user's behalf.
};

Result<Plant> identify(const Record& record, const PlantOptions& options);
// From a snapshot of the recorder, which another thread may go on feeding.
Result<Plant> identify(Recorder& recorder, const PlantOptions& options);

}  // namespace dissipa
