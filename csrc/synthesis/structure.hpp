// Families of controllers, each as a vector of free coefficients.
#pragma once

#include <cstdint>
#include <vector>

#include "base/random.hpp"
#include "model/system.hpp"

namespace dissipa {

enum class Family : std::uint8_t {
  kPlainPi,      // kp + ki / (z - 1)
  kFilteredPid,  // The same, plus kd (z - 1) / (z - pole) with a stable pole.
  kFree,         // Every entry of [a b; c d].
};

struct Structure {
  Family family;
  Index inputs, outputs;  // The controller's.
  Index order = 0;        // For kFree.
  double slowest = 1;     // The slowest rate of the plant and the weights, in rad/sample.
  double fastest = 1;     // The fastest rate that is of use to the controller.

  Index integrators() const { return inputs < outputs ? inputs : outputs; }
  System controller(const Vector& coefficients) const;
  // A natural unit for each coefficient: the size of the matrix that it belongs to.
  Vector units(const Vector& coefficients) const;
  // A controller for a crossover near `frequency`, where its gains are about `gain`: over several
  // decades, and with random dynamics.
  Vector random_start(const Matrix& gain, double frequency, Random& random) const;
};

// The coefficients, in kFree, of a controller with further states that hardly act yet.
// Their poles lie between the structure's slowest and fastest rates.
Vector with_idle_states(const System& controller, const Structure& structure, Random& random);

// The last coefficient of kFilteredPid for a pole this far below 1, from 0 to 2.
double filter_coefficient(double rate);

}  // namespace dissipa
