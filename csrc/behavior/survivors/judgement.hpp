// Which of two candidates the record prefers, and whether it supports a candidate's modes at all.
#pragma once

#include "behavior/candidates/candidate.hpp"

namespace dissipa {

// The price of a parameter in a rival: between Akaike's 2 and Schwarz's log of the samples.
constexpr double kHintPrice = 3;

double output_squares(const Lines& lines);
double simulation_squares(const Lines& lines, const Candidate& candidate);
bool explains_most(const Lines& lines, const Candidate& candidate);  // Of the outputs' variance.
bool simulates_far_better(const Lines& lines, const Candidate& better, const Candidate& worse);

// Whether a drift makes most of an output's way, as an integrator's answer to a step would.
bool may_hide_an_integrator(const Candidate& candidate);

// Schwarz's price of a candidate's structure, in units of the cost.
double price_of(const Lines& lines, const Candidate& candidate);

// How many times more a change of the errors is worth by chance than under stationary noise. It is
// above 1 where the errors gather where the change does, in time or in frequency, as those of
// friction do after a step.
double dispersion_of(const Lines& lines, const Candidate& better, const Candidate& worse);

// Positive if the record prefers the challenger.
double advantage(const Lines& lines, const Candidate& challenger, const Candidate& holder);

// How much less the record supports a rival than the best, as -2 log of the odds. It is kinder to
// a richer structure than `advantage`: a mode that the record only hints at is no part of the
// estimate, but the interval has to cover it.
double handicap_of(const Lines& lines, const Candidate& rival, const Candidate& best);

// For each pole: whether its mode outlasts the record or, if it rings, the input's period.
Eigen::ArrayX<bool> lasting_poles(const Lines& lines, const Candidate& candidate);

// A mode that does not die out within the record has a peak that the record cannot show. It is
// supported only if it carries a good part of the output, as an integrator does. A faint one is a
// drift or a tone.
bool is_supported(const Lines& lines, const Candidate& candidate);
// The same for a change from `holder`, whose own lasting modes have passed. One more of them must
// also simulate plainly better, since two can carry any amount and cancel. But whatever halves the
// errors of all lines, or those on its own flanks, is real, and so is whatever a nearly exact
// record shows.
bool is_supported(const Lines& lines, const Candidate& candidate, const Candidate& holder);

}  // namespace dissipa
