// The one question behind every analysis: the least total supply over unit-energy inputs.
#pragma once

#include "dissipativity/supply.hpp"
#include "loop/closed_loop.hpp"

namespace dissipa {

struct Least {
  double value;
  double frequency = kUnknown;  // Where the worst case of long horizons lies, in rad/sample.
  double scale = 0;             // A size of the value's terms, on the small side.
};

constexpr double kFullAccuracy = 1e-11;
// At this tolerance or a wider one, a long horizon's value is read off the frequency response
// without the proof that no trough was missed. That suffices for the draws behind an interval.
constexpr double kRoughAccuracy = 1e-8;

// The least supply a sample that a steady sine of unit power draws, given the response to it.
// Its rounding errs upwards, so that a huge response shows no trough that is not there.
double least_steady_supply(const ComplexMatrix& response, const Supply& supply);

// Long before a slow system settles, its output is a small difference of the states that suit long
// horizons. This is the system in a state that suits the given horizon and supply.
System suited_to(const ClosedLoop& loop, const Supply& supply, double horizon);

// From rest. The infinite horizon means the limit of the finite ones.
Least least_supply(const ClosedLoop& loop, const Supply& supply, double horizon,
                   double tolerance = kFullAccuracy);

// The same for a system that suits_displacement, as it stands. `scale` is that of a Least near it.
// NaN if the response is past the range of a double.
double least_supply_by_response(const System& system, const Supply& supply, double horizon,
                                double scale, double tolerance);

// The total supply as a quadratic form in all `horizon` input samples: the paper's appendix.
Matrix supply_form(const System& system, const Supply& supply, Index horizon);

}  // namespace dissipa
