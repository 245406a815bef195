// From a plant's uncertainty to that of a figure of the loop.
//
// A smooth figure moves along its gradient, so it is evaluated at the two models that lie the
// normal quantile away along that direction. This follows a skewed figure, as the plain delta
// method does not. A figure that is a maximum (equal peaks, a flat loop) also moves across its
// gradient, and is biased upwards by it. Fixed draws across the gradient measure that part; they
// are taken at twice the real size, so that peaks which the noise has just separated still compete
// (the numerical delta method of Hong and Li, 2018). The two parts add in squares.
#pragma once

#include <functional>
#include <optional>

#include "dissipativity/least_supply.hpp"
#include "loop/network.hpp"

namespace dissipa {

// Empty where the data leave it open.
using Verdict = std::optional<bool>;

struct Interval {
  double low, high;
};

struct Figure {
  // Of a closed loop, to a relative tolerance.
  std::function<double(const ClosedLoop&, double tolerance)> of_loop;
  // Optional and much cheaper: anything with the same gradient at the estimate.
  std::function<double(const System&)> tangent;
  double if_ill_posed;
  bool positive;  // Its errors are relative ones.
};

class Uncertainty {
 public:
  Uncertainty(const Network& network, double confidence);

  bool any() const { return draws_.size() > 0; }
  Verdict stable(bool estimate) const;
  Interval interval(const Figure& figure, double estimate) const;

 private:
  double value_at(const Figure& figure, const Vector& errors, double tolerance) const;
  Vector gradient(const Figure& figure, double estimate) const;
  Vector values_at(const Figure& figure, const Matrix& errors, double tolerance) const;

  const Network& network_;
  Vector essential_;
  double quantile_;
  Matrix draws_;  // One a column, in opposite pairs, with unit covariance.
};

// Refuses a confidence outside [0.5, 0.9999].
Failure check_confidence(double confidence);

}  // namespace dissipa
