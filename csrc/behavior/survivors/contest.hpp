// The search for the structure that the record prefers. From a plant without states it adds the
// mode, tone or feedthrough that helps most, shifts the dead times, and drops what has become
// needless, until no such change has an advantage.
#pragma once

#include "behavior/survivors/challengers.hpp"

namespace dissipa {

struct Standing {
  Candidate best;
  std::vector<Candidate> neighbours;  // The structures next to it that were tried and lost.
  bool complete = true;               // False if the search ran out of work or of states.
};

Standing contest(Fitter& fitter, const Rules& rules, const std::vector<Index>& likely_delays);
// The same from a candidate of these lines.
Standing contest_from(Fitter& fitter, const Rules& rules, Candidate start);

// The same from nothing, with the dead times of `found` and fewer states.
Standing simpler_contest(Fitter& fitter, const Rules& rules, const Candidate& found);

}  // namespace dissipa
