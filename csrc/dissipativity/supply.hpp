// Quadratic supply rates.
#pragma once

#include "model/system.hpp"

namespace dissipa {

// w' q w + 2 w' s z + z' r z
struct Supply {
  Matrix q, s, r;

  static Supply output_energy(Index inputs, Index outputs);  // -z'z: its least total is -gain^2.
  static Supply power(Index channels);                       // w'z
};

// Refuses a supply that does not fit the system, is not symmetric or is not finite.
Failure check(const Supply& supply, const System& system);
// Refuses a horizon that is neither a whole number from 1 to kMaxHorizon nor infinite.
Failure check_horizon(double horizon);

// The supply along a system, as [x; w]' [state cross; cross' input] [x; w]. The input is rotated
// so that its weight is diagonal: w = rotation * (the input of b and cross).
struct Stage {
  Stage(const System& system, const Supply& supply);

  Matrix a, b, state, cross, rotation;
  Vector input;  // Ascending.
};

// The size of the supply's terms on the system's response, to which tolerances are relative.
double supply_scale(const System& system, const Supply& supply, double horizon, double radius);

}  // namespace dissipa
