// Frequency responses, and minima over frequency. Frequencies are in rad/sample.
#pragma once

#include <functional>
#include <vector>

#include "model/delays.hpp"

namespace dissipa {

// Costs order^2 a frequency, through the Hessenberg form (Laub, 1981), or less where most states
// are dead time.
class FrequencyResponse {
 public:
  explicit FrequencyResponse(const System& system);
  // Valid until the next call.
  const ComplexMatrix& at(double frequency) { return at_point(std::polar(1.0, frequency)); }
  // c (point I - a)^-1 b + d.
  const ComplexMatrix& at_point(Complex point);

 private:
  using Rows = Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  std::optional<TappedSystem> delayed_;
  System system_;
  Matrix equations_;  // [-a b]', so that each is read in one sweep.
  Rows work_;
  ComplexVector state_;
  ComplexMatrix response_;
};

// An ascending grid on [0, pi] that resolves the features of a system with these poles.
std::vector<double> frequency_grid(const ComplexVector& poles);

struct Minimum {
  double position = kUnknown;
  double value = kInfinity;
  double width = kUnknown;  // The spacing of the grid around it.
};

// Regula falsi with the Illinois rule, between points of opposite sign.
double root_between(const std::function<double(double)>& function, Minimum old, Minimum last);

// The lowest local minima of `function` on the grid, each refined by Brent's method; lowest first.
std::vector<Minimum> lowest_minima(const std::function<double(double)>& function,
                                   const std::vector<double>& grid, Index count);

}  // namespace dissipa
