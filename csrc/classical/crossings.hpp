// Where a loop's Nyquist curve crosses the unit circle and the negative real axis.
//
// All is read off T = L / (1 + L), which is finite where L has an integrator or a resonance:
// |L| = 1 where Re T = 1/2, and L is real where T is. One loop of several, with the others closed,
// has its own diagonal entry of T.
#pragma once

#include <vector>

#include "loop/closed_loop.hpp"

namespace dissipa {

// A figure in factors, radians, samples or rad/sample, and the frequency at which it is read.
struct Reading {
  double value;
  double frequency = kUnknown;  // Also where no crossing gives the figure.
};

// An unstable loop has a `gain` below 1 and a `lower_gain` above 1: the nearest factors that make
// it stable, or 0 and infinity. Its `phase` is negative or zero, and the others are zero.
struct Readings {
  Reading gain{kInfinity}, lower_gain{0}, phase{kInfinity}, delay{kInfinity};
  Reading crossover{0};  // That of the phase margin.
  Reading bandwidth{0};  // Infinite if T never falls by 3 dB, and zero if it starts at zero.
};
using Margin = Reading Readings::*;

// The poles of L, which only guide the search. `t` has one input and one output.
ComplexVector open_poles_of(const System& t);

Readings readings_of(const ClosedLoop& t, const ComplexVector& open_poles);

// The same reading on a system that differs slightly, by following its crossing alone.
double followed(const System& t, Margin margin, const Reading& reading);

}  // namespace dissipa
