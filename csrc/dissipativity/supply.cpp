#include "dissipativity/supply.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/decompositions.hpp"

namespace dissipa {

Supply Supply::output_energy(Index inputs, Index outputs) {
  return {Matrix::Zero(inputs, inputs), Matrix::Zero(inputs, outputs), -identity(outputs)};
}

Supply Supply::power(Index channels) {
  return {Matrix::Zero(channels, channels), identity(channels) / 2,
          Matrix::Zero(channels, channels)};
}

Failure check(const Supply& supply, const System& system) {
  const auto& [q, s, r] = supply;
  const Index w = system.inputs();
  const Index z = system.outputs();
  if (q.rows() != w || q.cols() != w || s.rows() != w || s.cols() != z || r.rows() != z ||
      r.cols() != z) {
    return model_error(
        "The supply does not fit a system with %td inputs and %td outputs: Q is %td x %td, S %td x "
        "%td and R "
        "%td x %td. Give %td x %td, %td x %td and %td x %td.",
        w, z, q.rows(), q.cols(), s.rows(), s.cols(), r.rows(), r.cols(), w, w, w, z, z, z);
  }
  if (!(q.allFinite() && s.allFinite() && r.allFinite())) {
    return model_error("There is a NaN or an infinity in the supply. Give finite Q, S and R.");
  }
  for (const auto& [matrix, name] : {std::pair(&q, "Q"), std::pair(&r, "R")}) {
    if (largest(*matrix - matrix->transpose()) > 1e-10 * largest(*matrix)) {
      return model_error("%s is not symmetric. Give its symmetric part, (%s + %s') / 2.", name,
                         name, name);
    }
  }
  return {};
}

Failure check_horizon(double horizon) {
  if (horizon == kInfinity ||
      (horizon >= 1 && horizon <= kMaxHorizon && horizon == std::floor(horizon)))
    return {};
  return model_error(
      "The horizon is %g. Give a whole number of samples from 1 to 1e12, or infinity.", horizon);
}

Stage::Stage(const System& system, const Supply& supply) : a(system.a) {
  const Matrix through = times(supply.s, system.d);
  const SymmetricEigen weight = symmetric_eigen(symmetric_part(
      supply.q + 2 * through + transposed_times(system.d, times(supply.r, system.d))));
  input = weight.values;
  rotation = weight.vectors;
  b = times(system.b, rotation);
  state = symmetric_part(transposed_times(system.c, times(supply.r, system.c)));
  cross =
      times(transposed_times(system.c, supply.s.transpose() + times(supply.r, system.d)), rotation);
}

double supply_scale(const System& system, const Supply& supply, double horizon, double radius) {
  // The start of the impulse response: growth that comes later must not hide an early violation.
  const double count = std::min(horizon, real(system.order() + (radius < 1 ? 16 : 1)));
  System damped = system;
  damped.a /= std::max(radius, 1.0);
  const Matrix response = markov_parameters(damped, static_cast<Index>(count));
  return largest(supply.q) + 2 * times(supply.s, response).stableNorm() +
         response.cwiseProduct(times(supply.r, response)).cwiseAbs().sum();
}

}  // namespace dissipa
