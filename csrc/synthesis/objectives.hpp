// What tuning minimises, each as the worst over a set of plants.
#pragma once

#include "loop/configurations.hpp"
#include "synthesis/descent.hpp"
#include "synthesis/structure.hpp"

namespace dissipa {

struct Design {
  std::vector<System> plants;
  Weights weights;
  Structure structure;
  // The controller is diag(to_input) * structure.controller(...) * diag(from_output).
  Vector to_input, from_output;
  double horizon = kInfinity;

  System controller(const Vector& coefficients) const;
  // A tuned loop's poles stay this far inside the circle. An optimum often lies where an integrator
  // has just been switched off, and rounded coefficients must not push it over.
  double clearance() const;
  // How far the feedback loop's outermost pole lies outside the circle; negative inside.
  Objective growth() const;
  bool stabilises(const Vector& coefficients) const;
  // The mixed-sensitivity gain; infinite without the clearance.
  Objective gain() const;
};

}  // namespace dissipa
