#include "polynomial/fidelity.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "model/frequency.hpp"
#include "polynomial/state_space.hpp"
#include "polynomial/unit_free.hpp"

namespace dissipa {

double response_error(const System& system, const IoModel& model) {
  const Result<System> rebuilt = state_space_of(model);
  if (!rebuilt) return kInfinity;
  const UnitFree scaled = unit_free(system);
  const Vector shrink = scaled.output_units.cwiseInverse();
  FrequencyResponse exact(scaled.system);
  FrequencyResponse rounded(System{
      rebuilt->a, rebuilt->b * scaled.input_units.asDiagonal(), shrink.asDiagonal() * rebuilt->c,
      shrink.asDiagonal() * rebuilt->d * scaled.input_units.asDiagonal()});
  // From 3 down to 1e-3 rad/sample, which stays clear of the poles at 1 and -1.
  constexpr int kFrequencies = 80;
  double worst = 0;
  for (int k = 0; k < kFrequencies && !interrupted(); ++k) {
    const double frequency = 3 * std::exp(-0.1 * k);
    const ComplexMatrix& response = exact.at(frequency);
    const double error = (rounded.at(frequency) - response).norm();
    worst = std::max(worst, error / std::max(response.norm(), 1.0));
  }
  return worst;
}

}  // namespace dissipa
