// The excitation from outside the loop, which a user may give beside the record.
#pragma once

#include "record/record.hpp"

namespace dissipa {

// Refuses a reference that cannot serve as this record's instrument. A recorder's is null.
Failure check_reference(const Record* record, const Record& reference);

}  // namespace dissipa
