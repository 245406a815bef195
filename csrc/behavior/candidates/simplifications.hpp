// What can be taken out of a candidate.
#pragma once

#include "behavior/candidates/candidate.hpp"

namespace dissipa {

// Whether a drift may be added to it.
bool may_drift(const Lines& lines, const Candidate& candidate);

// The candidate less each of its modes, and with what might take that mode's place.
std::vector<Candidate> without_a_mode(const Lines& lines, const Candidate& candidate);

Candidate without_tone(Candidate candidate, double tone);

}  // namespace dissipa
