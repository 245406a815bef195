#include "dissipativity/verdict.hpp"

#include <algorithm>

namespace dissipa {

Least least_supply_in(const Vector& inputs, ClosedLoop loop, const Supply& supply, double horizon,
                      double tolerance) {
  const auto units = inputs.asDiagonal();
  loop.system.b *= units;
  loop.system.d *= units;
  return least_supply(loop, {units * supply.q * units, units * supply.s, supply.r}, horizon,
                      tolerance);
}

bool holds_within_rounding(const ClosedLoop& loop, const Supply& supply, double horizon) {
  const auto holds_over = [&](double samples) {
    const Vector terms = supply_terms(loop.system, supply, std::min(samples, loop.memory));
    return least_supply_in(input_units(terms), loop, supply, samples).value >= -kVerdictTolerance;
  };
  if (!holds_over(horizon)) return false;
  constexpr Index kStep = 4;
  for (Index samples = 1; real(samples) < std::min(horizon, loop.memory); samples *= kStep) {
    if (!holds_over(real(samples))) return false;
  }
  return true;
}

}  // namespace dissipa
