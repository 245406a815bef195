// What the errors of a candidate suggest adding to it, by score tests.
#pragma once

#include <optional>

#include "behavior/candidates/candidate.hpp"

namespace dissipa {

// The candidate with one more real pole, at rates from the record's length to the sample time.
std::vector<Candidate> with_a_lag(const Lines& lines, const Candidate& candidate);
// The same with one that is faster than all the lines.
Candidate with_a_fast_lag(const Lines& lines, const Candidate& candidate);
// The candidate with one more pair of poles, where the input explains most of the errors.
std::vector<Candidate> with_a_resonance(const Lines& lines, const Candidate& candidate);
// Whether the best of those explains more than chance would.
bool hints_at_a_resonance(const Lines& lines, const Candidate& candidate);
// The frequency of a line that stands far out of the errors, and is none of a periodic input.
std::optional<double> loudest_tone(const Lines& lines, const Candidate& candidate);

// For each input, the dead time under which a single lag explains most of the outputs.
std::vector<Index> likely_delays(const Lines& lines, const Candidate& nothing, Index longest);

}  // namespace dissipa
