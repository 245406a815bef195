// Single samples that neither the plant nor the noise explains.
#pragma once

#include <map>

#include "behavior/candidates/candidate.hpp"
#include "behavior/experiment/spikes.hpp"

namespace dissipa {

class Outliers {
 public:
  // The trials with each outlier so far replaced by what the candidate expects there; none if the
  // candidate's errors in time show no new one.
  std::optional<Trials> mended(const Lines& lines, const Candidate& candidate,
                               const std::vector<Matrix>& errors);
  std::vector<Outlier> found(const Trials& trials) const;

 private:
  std::map<std::tuple<Index, Index, Index>, double> sizes_;  // By trial, row and output.
};

}  // namespace dissipa
