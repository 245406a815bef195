#include "behavior/answer/distortion.hpp"

namespace dissipa {

void allow_for_distortion(const Diagnostics& diagnostics, Estimate& estimate) {
  // Of the misfit. A cubic term changes the gain by 1.2 times the distortion that it causes, and
  // both grow with the amplitude squared. So this is the effect of 2 % more or less amplitude.
  constexpr double kRepeatability = 0.05;
  if (!diagnostics.nonlinear) return;
  const System& plant = estimate.model.plant;
  for (Index i = 0; i < plant.outputs(); ++i) {
    const Index row = plant.order() + i;
    estimate.deviations.emplace_back(0 * packed(plant)).row(row) =
        kRepeatability * diagnostics.fit(i) * packed(plant).row(row);
  }
}

}  // namespace dissipa
