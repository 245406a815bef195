// Whether a record shows a resonance that outlasts it.
#pragma once

#include "behavior/candidates/candidate.hpp"

namespace dissipa {

// A mode can fit the lines at its peak whatever is in them, but only a real resonance also explains
// its flanks. One that hardly decays has to do so better than a tone would, and because the input
// drives it.
bool shows_on_its_flanks(const Lines& lines, Complex pole, const Candidate& candidate,
                         const Candidate& holder);

}  // namespace dissipa
