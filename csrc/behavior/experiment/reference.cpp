#include "behavior/experiment/reference.hpp"

#include <algorithm>

namespace dissipa {

Failure check_reference(const Record* record, const Record& reference) {
  const auto same_length = [](const Experiment& a, const Experiment& b) {
    return a.samples == b.samples;
  };
  if (record == nullptr ||
      !std::equal(record->experiments().begin(), record->experiments().end(),
                  reference.experiments().begin(), reference.experiments().end(), same_length)) {
    return data_error(
        "The reference does not fit the record. Give one row of it for each row of each "
        "experiment.");
  }
  if (reference.inputs() >= record->inputs()) return {};
  return data_error(
      "The reference has fewer channels (%td) than the plant has inputs (%td), so it cannot tell "
      "their responses apart. Give a channel for each input, or leave the reference out.",
      reference.inputs(), record->inputs());
}

}  // namespace dissipa
