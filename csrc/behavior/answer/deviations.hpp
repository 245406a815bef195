// The uncertainty of a candidate, from the scatter that the record shows.
//
// The information of the lines is right for stationary noise that owes nothing to the input. The
// errors of a real plant gather where its signals are large, and change from one part of a record
// to the next. So the covariance is a sandwich, whose filling is the largest that the errors show:
// by time, by frequency, between outputs, and between parts of the record.
#pragma once

#include "behavior/candidates/candidate.hpp"

namespace dissipa {

// Independent errors of one standard deviation in packed(candidate.plant). With `stable`, they
// leave every pole inside the unit circle, and not only those that plainly are.
std::vector<Matrix> deviations_of(const Lines& lines, const Candidate& candidate, bool stable);

}  // namespace dissipa
