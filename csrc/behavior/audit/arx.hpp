// A regression of some channels, the effects, on their own past and on that of others, the causes:
//     A effects = B causes + white noise.
// It is one least-squares fit, and holds under feedback, since only the past explains (Ljung, 1999,
// section 13.4). Akaike's criterion decides how many functions of the basis A has.
#pragma once

#include <optional>

#include "behavior/audit/products.hpp"

namespace dissipa::audit {

class Arx {
 public:
  // `feedthrough` is the effects' answer within the same sample, which is estimated too if empty.
  // None if there are too few rows.
  static std::optional<Arx> of(Products products, Channels causes, Channels effects,
                               const std::optional<Matrix>& feedthrough);

  struct Response {
    ComplexVector basis;
    ComplexMatrix inverse;  // Of A.
    ComplexMatrix value;    // A^-1 B.
  };
  Response at(double frequency) const;
  // Where A is nearest to singular, which is where the response may peak between any two lines.
  std::vector<double> resonances(const std::vector<double>& grid) const;

  // The error of left * value * cause has the RMS size noise_through(left) times the leverage of
  // the slope for that cause and its effects.
  ComplexVector slope(const Response& response, const ComplexVector& cause,
                      const ComplexVector& effects) const;
  Vector leverages(const std::vector<ComplexVector>& slopes) const;
  Vector noise_through(const Response& response, const ComplexMatrix& left) const;

  Vector noise() const { return noise_root_.rowwise().norm(); }
  // Akaike's criterion, by which fits to the same rows compare.
  double score() const { return score_; }

 private:
  Arx() = default;
  ComplexMatrix inverse_at(const ComplexVector& basis) const;

  Basis basis_;
  Index causes_ = 0, effects_ = 0;
  Index first_ = 0;  // B has the functions from this one on,
  Index order_ = 0;  // and A those from 1 to this one.
  Matrix feedthrough_;
  Matrix root_, coefficients_, noise_root_;
  double score_ = 0;
};

}  // namespace dissipa::audit
