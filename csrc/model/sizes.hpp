// The one measure of how large a system is, channel by channel and state by state.
//
// The first Markov parameters say little: those of six slow lags are 1e-18 of their gain. So each
// input gets a pulse of unit energy, of 1, 2, 4, ... samples, and each output is averaged over as
// many samples after it. That is a lower bound on the gain which follows the units of every channel
// exactly, and depends neither on the realisation nor on how fast the system is sampled.
#pragma once

#include "model/system.hpp"

namespace dissipa {

// The samples within which a system with these poles shows all that it does. Poles on the unit
// circle count with their period, and not with their endless growth.
double memory_of(const ComplexVector& poles);

// The size of each entry of the transfer matrix over this many samples.
Matrix response_sizes(const System& system, double horizon);

// Powers of two, with which diag(outputs) * system * diag(inputs) is in other units.
struct Units {
  Vector inputs, outputs;
  Units inverse() const { return {inputs.cwiseInverse(), outputs.cwiseInverse()}; }
};
System in_units(const System& system, const Units& units);
// Those that bring the largest entry of each row and column of `sizes` near 1.
Units equilibrating(const Matrix& sizes);
// Those in which each channel's terms, before any of them cancel, are near 1.
Units channel_units(const System& system, double horizon);

// Scales each state by a power of two, so that over the horizon no state is much more easily
// reached than seen. Without a horizon, over the system's memory. Channels count by `units`, or
// else by channel_units.
System with_scaled_states(const System& system, double horizon, const Units& units);
System with_scaled_states(const System& system, double horizon);
System with_scaled_states(const System& system);

}  // namespace dissipa
