// Quadratic supply rates.
#pragma once

#include "model/sizes.hpp"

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

// The supply along a system, as [x; w]' [state cross; cross' input] [x; w].
struct Stage {
  Stage(const System& system, const Supply& supply);

  Matrix a, b, state, cross, input;
};

// For each input, the size of the terms that its total supply over the horizon is a sum of; zero
// if there are none. Rounding, and so every tolerance, is relative to these.
Vector supply_terms(const System& system, const Supply& supply, double horizon);

// The units of the inputs in which those terms are 1, or else zero.
Vector input_units(const Vector& terms);
// The size of each output over the horizon under inputs of these sizes; 1 if it has none.
Vector output_units(const System& system, const Vector& inputs, double horizon);

// The units in which those terms are near 1, and each output has its weight in them.
Units supply_units(const System& system, const Supply& supply, double horizon);

}  // namespace dissipa
