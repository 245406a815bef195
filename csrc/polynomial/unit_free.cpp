#include "polynomial/unit_free.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/decompositions.hpp"
#include "model/realization.hpp"

namespace dissipa {
namespace {

// The peak of each entry of the impulse response, with its growth taken out.
Matrix response_peaks(const System& system) {
  Matrix peaks = system.d.cwiseAbs();
  if (system.order() == 0) return peaks;
  const Matrix step = system.a / std::max(1.0, spectral_radius(system.a));
  Matrix state = system.b;
  for (Index k = 0; k < system.order(); ++k) {
    peaks = peaks.cwiseMax(times(system.c, state).cwiseAbs());
    state = times(step, state);
  }
  return peaks;
}

}  // namespace

double binary_unit(double size) {
  return size > 0 && std::isfinite(size) ? std::ldexp(1.0, std::max(std::ilogb(size), -1000)) : 1;
}

UnitFree unit_free(const System& system) {
  const Matrix peaks = response_peaks(system);
  Vector inputs(system.inputs());
  Vector outputs(system.outputs());
  for (Index j = 0; j < inputs.size(); ++j) inputs(j) = 1 / binary_unit(largest(system.b.col(j)));
  for (Index i = 0; i < outputs.size(); ++i) {
    outputs(i) = binary_unit(largest(peaks.row(i).transpose().cwiseProduct(inputs)));
  }
  for (Index j = 0; j < inputs.size(); ++j) {
    const double peak = largest(peaks.col(j).cwiseQuotient(outputs));
    if (peak > 0) inputs(j) = 1 / binary_unit(peak);
  }
  const Vector shrink = outputs.cwiseInverse();
  const System scaled{system.a, system.b * inputs.asDiagonal(), shrink.asDiagonal() * system.c,
                      shrink.asDiagonal() * system.d * inputs.asDiagonal()};
  return {with_scaled_states(scaled), inputs, outputs};
}

}  // namespace dissipa
