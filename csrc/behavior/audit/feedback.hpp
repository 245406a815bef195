// What a short autoregression of all channels shows of the loop in which a record was taken.
#pragma once

#include <vector>

#include "behavior/audit/products.hpp"
#include "model/band.hpp"
#include "model/system.hpp"

namespace dissipa::audit {

class JointModel {
 public:
  // A law with a pole within `near_one` of 1 has an integrator.
  JointModel(const Summary& summary, const Vector& scales, double near_one);

  // Whether a coloured input first moves the outputs against the way that they then go. Noise that
  // negative feedback passes on looks like that.
  bool suggests_feedback(const System& plant) const;

  // The plant's feedthrough, without that of the inputs which a controller plainly computed.
  // `closed` says that the record is known to come from a loop.
  Matrix without_controllers(Matrix feedthrough, bool closed) const;
  // The same for a loop, without all that may be a controller's passing noise on to an input.
  Matrix credible(const System& plant, Matrix feedthrough) const;

  // The bands in which some direction of the input is all but wholly the output's noise, fed back.
  std::vector<Band> controller_bands(const Matrix& feedthrough,
                                     const std::vector<double>& grid) const;

 private:
  bool is_coloured(Index input) const;
  bool is_a_controller(Index input, bool closed) const;

  Products products_;
  Index inputs_, outputs_;
  double near_one_;
  Matrix coefficients_;  // From the past, newest first, to the present of each channel.
  Matrix covariance_;    // Of what they leave.
};

}  // namespace dissipa::audit
