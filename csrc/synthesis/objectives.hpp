// What tuning minimises, each as the worst over a set of plants.
#pragma once

#include "loop/configurations.hpp"
#include "synthesis/descent.hpp"
#include "synthesis/structure.hpp"

namespace dissipa {

// A tuned loop's poles stay within this radius. An optimum often lies where an integrator has just
// been switched off, and rounded coefficients must not push it over.
constexpr double kTunedRadius = 1 - 1e-6;

struct Design {
  std::vector<System> plants;
  Weights weights;
  Structure structure;
  // The controller is diag(to_input) * structure.controller(...) * diag(from_output).
  Vector to_input, from_output;
  double horizon = kInfinity;

  System controller(const Vector& coefficients) const;
  // The largest pole radius of the feedback loop.
  Objective radius() const;
  // The mixed-sensitivity gain; infinite past kTunedRadius.
  Objective gain() const;
};

}  // namespace dissipa
