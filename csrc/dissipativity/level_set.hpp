// Steady figures within a band of frequencies.
//
// The frequencies at which a supply's steady form is singular are eigenvalues of a symplectic
// pencil, so no dip between two points of a grid is missed (Boyd, Balakrishnan and Kabamba, 1989).
// The eigenvalues only say where to look. Figures and edges come from the response itself.
#pragma once

#include "dissipativity/extrapolation.hpp"

namespace dissipa {

struct Steady {
  SteadyFigure of_response;
  bool is_gain;
  // The supply that only just holds for a response with this figure.
  std::function<Supply(double)> at_level;
};

// Refuses a band that is not within 0 to pi, or is empty.
Failure check_band(Band band);

// The worst figure for a steady sine in the band. It is unbounded if a mode grows, unless that is
// far slower than the band, as an integrator is. At kRoughAccuracy the pencil is not consulted.
Least worst_in_band(const ClosedLoop& loop, Band band, const Steady& steady, double tolerance);

// The parts of the band in which a steady sine draws a negative supply, beyond rounding.
std::vector<Band> violating_bands(const ClosedLoop& loop, const Supply& supply, Band band);

// The least steady supply over the size of its terms, from -1 to 1. For the power of one channel it
// is the cosine of the phase. `floor` is added to each input's terms.
double steady_share(const ComplexMatrix& response, const Supply& supply, const Vector& floor);

}  // namespace dissipa
