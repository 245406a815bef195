// Single samples that neither the plant nor the noise explains.
#pragma once

#include <map>

#include "behavior/candidates/candidate.hpp"
#include "behavior/experiment/spikes.hpp"

namespace dissipa {

// The errors of each trial in time, one column an output, with those above the lines' top too.
// They start after the lines' lead.
std::vector<Matrix> errors_in_time(const Lines& lines, const Candidate& candidate);

class Outliers {
 public:
  // The trials with each outlier so far replaced by what the candidate expects there; none if the
  // candidate shows no new one.
  std::optional<Trials> mended(const Lines& lines, const Candidate& candidate);
  std::vector<Outlier> found(const Trials& trials) const;

 private:
  std::map<std::tuple<Index, Index, Index>, double> sizes_;  // By trial, row and output.
};

}  // namespace dissipa
