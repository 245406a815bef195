// A closed loop made ready for analysis, and its internal stability.
#pragma once

#include "model/modes.hpp"

namespace dissipa {

struct ClosedLoop {
  // `essential` marks the states of plants and controllers with a 1. A mode that is not stable is
  // taken out, and excused, if it involves none of them and cancels between input and output: the
  // integrator in a weight on a sensitivity with a zero at 1, for one.
  ClosedLoop(const System& loop, const Vector& essential);
  explicit ClosedLoop(const System& loop);

  bool stable() const { return radius < 1 - kStabilityMargin; }
  // Rounding spreads a repeated pole on the circle by much more than a simple one.
  bool marginal() const { return !stable() && radius < 1 + 1e-7; }

  // Its states are scaled, and mixed only where the powers of a would cancel.
  System system;
  ComplexVector poles;
  double radius = 0;
  double memory = 0;  // See memory_of.

 private:
  void become(const System& other);
};

}  // namespace dissipa
