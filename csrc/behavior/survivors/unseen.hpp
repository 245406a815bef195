// Where the response sinks into the noise, as it soon does after a ramp, a model goes on as its
// structure says. A real plant need not. So the same plant behind a resonance is a rival, with the
// resonance as low as the record lets it hide. It changes the response in proportion to its size,
// and so matters only to a loop that relies on frequencies which the record does not show.
#pragma once

#include <optional>

#include "behavior/candidates/candidate.hpp"

namespace dissipa {

struct Unseen {
  System plant;
  double handicap;
};

// None if the record would show a resonance at any frequency that it excites.
std::optional<Unseen> behind_a_resonance(const Lines& lines, const Candidate& best);

}  // namespace dissipa
