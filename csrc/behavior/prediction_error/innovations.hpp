// The model that a noisy record is fitted with. In scaled units, and with input j held back by
// delays[j] samples,
//
//     x(t + 1) = a x + b u + gain r,    r = y - c x - d u,    e(t) = r(t) - sum filter_i r(t - i),
//
// where e is white. The gain takes up process noise and makes the predictor of an unstable plant
// stable. The filter takes up coloured noise, whose poles thus stay out of the plant.
#pragma once

#include <vector>

#include "model/band.hpp"
#include "model/system.hpp"

namespace dissipa {

// For each pole: whether it is lightly damped and lies in one of the bands.
Eigen::ArrayX<bool> resonates_in(const std::vector<Band>& bands, const ComplexVector& poles);

struct Innovations {
  // No delays, no noise model, a free feedthrough.
  explicit Innovations(System system);

  System plant;
  std::vector<Index> delays;
  std::vector<bool> feedthrough;  // For each input: its column of d is free, rather than zero.
  Matrix gain;
  bool has_gain = false;  // The gain is free, rather than zero.
  Matrix filter;          // [filter_1, filter_2, ...]
  Matrix whitening;       // Gives e unit covariance, as last measured.

  // Bands in which the plant may have no resonance. With any, there is no noise model either: no
  // gain, no filter, and each output's errors count on their own.
  std::vector<Band> calm;

  Index filter_order() const { return filter.cols() / plant.outputs(); }
  Index free_parameters() const;

  // From [u; y] to the whitened e. Its state is [x; r(t - 1); r(t - 2); ...].
  System predictor() const;
  // From [u; e] to y.
  System joint() const;
  // In the state left * x.
  Innovations in_state(const View& left, const View& right) const;
  // Whether the predictor's errors stay bounded over this many samples, and the calm bands calm.
  bool predicts(Index samples) const;
  // Makes that so, by giving it a gain if it must.
  void stabilize(Index samples);
};

}  // namespace dissipa
