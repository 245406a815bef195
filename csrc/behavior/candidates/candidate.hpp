// A model of the lines: a plant behind its dead times, and what else is in the outputs.
#pragma once

#include <algorithm>

#include "behavior/evidence/noise.hpp"
#include "model/system.hpp"

namespace dissipa {

struct Candidate {
  // Its a is upper triangular but for 2 x 2 blocks, and its free responses are near orthonormal.
  System plant;
  std::vector<Index> delays;
  std::vector<bool> feedthrough;  // For each input: its column of d is free, rather than zero.
  // Frequencies of disturbances that no input drives. Zero stands for a drift.
  std::vector<double> tones{};

  // For each sheet: the transient t unless from rest, then each tone's coefficients on each output.
  std::vector<Vector> nuisance{};
  Errors errors{};
  Noise noise{};
  double drift_share = 0;  // See drift_share_of.

  Index order() const { return plant.order(); }
  bool responds() const { return order() > 0 || plant.d.any(); }
  bool drifts() const { return std::count(tones.begin(), tones.end(), 0.0) > 0; }
};

}  // namespace dissipa
