// A plant's output for a recorded input, to be shown beside the measured one.
#pragma once

#include "model/system.hpp"
#include "record/record.hpp"

namespace dissipa {

// For the record's first experiment, in the user's units, with the initial state and the offsets
// fitted. Modes that do not decay are held on course as in simulation_errors.
Result<Matrix> predicted_output(const System& plant, const Record& record);

}  // namespace dissipa
