// Continuous systems, dx/dt = a x + b u, and their way into discrete time.
#pragma once

#include <cstdint>
#include <vector>

#include "model/system.hpp"

namespace dissipa {

enum class Time : std::uint8_t { kDiscrete, kContinuous };

// The columns of b and d come in one group for each delay, with all the inputs in each group.
struct DelayedSystem {
  System system;
  std::vector<double> delays;  // Seconds.

  Index inputs() const { return system.inputs() / static_cast<Index>(delays.size()); }
};

enum class Sampling : std::uint8_t { kTustin, kHold, kForward, kBackward };

// Tustin's method keeps the response at `prewarp`, in rad/s, unless that is zero. A hold is exact
// for any delay. The other methods give the fraction of a sample to an all-pass filter.
Result<System> discretized(const DelayedSystem& model, double dt, Sampling method, double prewarp);

// At frequencies in rad/s.
std::vector<ComplexMatrix> continuous_response(const DelayedSystem& model,
                                               const Vector& frequencies);

// A power of two: the time within which no mode moves by more than about half its size.
double time_unit(const Matrix& a);

// The sum of two systems of one size. Where both have the same pole that is not stable, such as an
// integrator, the sum has it once: a hidden copy would make every loop unstable.
System sum_of(const System& first, const System& second, Time time);

}  // namespace dissipa
