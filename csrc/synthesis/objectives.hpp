// What tuning minimises, each as the worst over a set of plants.
#pragma once

#include "loop/configurations.hpp"
#include "model/descent.hpp"
#include "synthesis/structure.hpp"

namespace dissipa {

// Bounds on the peaks of S and of K S.
struct Limits {
  double sensitivity = kInfinity;
  double noise = kInfinity;
};

// The usual filter of a derivative, td / 10, gives a PID about this many times kp at high
// frequencies.
constexpr double kUsualNoiseRatio = 10;

// What is asked of a controller, and what it does, as the worst over the plants.
struct Design {
  std::vector<System> plants;
  Weights weights;
  Structure structure;
  // The controller is diag(to_input) * structure.controller(...) * diag(from_output).
  Vector to_input, from_output;
  double horizon = kInfinity;
  Limits limits{};
  // A limit on the peak of (1 - 1 / z) T, which is about the loop's bandwidth in rad/sample.
  double speed_limit = kInfinity;
  bool for_integral_gain = false;  // Seeks the most of it, and not the least weighted gain.
  // If set, a PID's noise gain is limited to kUsualNoiseRatio times kp, or to this if it is more.
  std::optional<double> least_noise_limit{};
  // A limit that is exceeded by 1 % costs this many per cent. It must outweigh what that would
  // gain.
  double stiffness = 8;
  // Whether to prove that no peak was missed. That is slower, but a search finds any that is.
  bool proves_peaks = false;

  System controller(const Vector& coefficients) const;
  PidGains gains(const Vector& coefficients) const;
  double noise_limit(const Vector& coefficients) const;
  Limits peaks(const Vector& coefficients) const;
  double speed(const Vector& coefficients) const;
  // The largest share of a limit that the controller uses; for S, of what the limit allows above 1.
  double usage(const Vector& coefficients) const;
  // A tuned loop's poles stay this far inside the circle. An optimum often lies where an integrator
  // has just been switched off, and rounded coefficients must not push it over.
  double clearance() const;
  // How far the feedback loop's outermost pole lies outside the circle; negative inside.
  Objective growth() const;
  bool stabilises(const Vector& coefficients) const;
  // The mixed-sensitivity gain, or the inverse of the integral gain, with a penalty for exceeding
  // the limits. It is positive, and infinite without the clearance.
  Objective cost() const;
};

}  // namespace dissipa
