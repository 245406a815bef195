// Families of controllers, each as a vector of free coefficients.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/random.hpp"
#include "model/system.hpp"

namespace dissipa {

enum class Family : std::uint8_t {
  kPlainPi,      // kp + ki / (z - 1)
  kFilteredPid,  // The same, plus kd (z - 1) / (z - pole) with a stable pole.
  kFree,         // Every entry of [a b; c d].
};

// kp + ki / s + kd s / (filter_time s + 1) under Tustin's method, with time in samples.
struct PidGains {
  Matrix kp, ki, kd;
  double filter_time;
};

// The derivative's pole lies at most this far below 1. At the first it does not ring for long, and
// at the second not at all.
constexpr double kRingingFilter = 1.999;
constexpr double kQuietFilter = 1;

struct Structure {
  Family family;
  Index inputs, outputs;  // The controller's.
  Index order = 0;        // For kFree.
  double slowest = 1;     // The slowest rate of the plant and the weights, in rad/sample.
  double fastest = 1;     // The fastest rate that is of use to the controller.
  double fastest_filter = kRingingFilter;
  bool diagonal = false;
  bool one_sign =
      false;  // Each kp and kd of a PID has the sign of its ki, so ti and td are positive.
  // The loop that each state of a diagonal kFree serves. If empty, the loops take turns.
  std::vector<Index> loops{};

  Index integrators() const { return inputs < outputs ? inputs : outputs; }
  System controller(const Vector& coefficients) const;
  PidGains gains(const Vector& coefficients) const;  // Not for kFree.
  // The last coefficient of kFilteredPid for a pole this far below 1.
  double filter_coefficient(double rate) const;
  // With zeros for the coefficients that the structure does not have.
  Vector masked(const Vector& coefficients) const;
  // A natural unit for each coefficient: the size of the matrix that it belongs to. It is zero
  // where the coefficient must not move.
  Vector units(const Vector& coefficients) const;
  // A controller for a crossover near `frequency`, where its gains are about `gain`: over several
  // decades, and with random dynamics.
  Vector random_start(const Matrix& gain, double frequency, Random& random) const;
};

// The coefficients, in kFree, of a controller with further states that hardly act yet.
// Their poles lie between the structure's slowest and fastest rates.
Vector with_idle_states(const System& controller, const Structure& structure, Random& random);

// The loop that each state of a square controller serves; none if it is not diagonal.
std::optional<std::vector<Index>> loops_of_states(const System& controller);

}  // namespace dissipa
