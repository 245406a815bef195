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

  Index integrators() const { return inputs < outputs ? inputs : outputs; }
  System controller(const Vector& coefficients) const;
  // A natural unit for each coefficient: the size of the matrix that it belongs to.
  Vector units(const Vector& coefficients) const;
  // A controller whose gains are about `gain`, over several decades and with random dynamics.
  Vector random_start(const Matrix& gain, Random& random) const;
};

// The coefficients, in kFree, of a controller with further states that hardly act yet.
Vector with_idle_states(const System& controller, Index order, Random& random);

}  // namespace dissipa
