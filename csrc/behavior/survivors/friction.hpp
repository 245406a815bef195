// Friction, backlash and dead zones. Each adds to the input a term that only changes its sign, and
// a linear fit takes most of that term for a change of gain or damping, however long the record.
// Where such a term shows, the plant that is left beside it is a rival.
#pragma once

#include <memory>
#include <optional>

#include "behavior/survivors/finding.hpp"

namespace dissipa {

// A candidate whose last inputs are the switching terms, and the lines that have those inputs.
struct Switched {
  std::unique_ptr<Lines> lines;
  Candidate candidate;
};

// None unless terms of one kind, one for each channel, explain more than chance would.
std::optional<Switched> with_switching_terms(const Finding& finding, bool stable);

}  // namespace dissipa
