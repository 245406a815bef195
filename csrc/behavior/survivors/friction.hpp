// Friction, backlash and dead zones. Each adds to the input a term that only changes its sign, and
// a linear fit takes most of that term for a change of gain or damping, however long the record.
// Where such a term shows, the plant that is left beside it is a rival.
#pragma once

#include <memory>
#include <optional>

#include "behavior/candidates/candidate.hpp"

namespace dissipa {

// A candidate whose last input is the switching term, and the lines that have that input.
struct Switched {
  std::unique_ptr<Lines> lines;
  Candidate candidate;
};

// For one input and one output. None unless a term explains more than chance would.
std::optional<Switched> with_switching_term(const Lines& lines, const Candidate& best, bool stable);

}  // namespace dissipa
