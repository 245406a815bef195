#include "polynomial/unit_free.hpp"

#include "linalg/decompositions.hpp"
#include "model/sizes.hpp"

namespace dissipa {

UnitFree unit_free(const System& system) {
  const double memory = memory_of(eigenvalues(system.a));
  const Units units = channel_units(system, memory);
  return {with_scaled_states(in_units(system, units), memory), units.inputs,
          units.outputs.cwiseInverse()};
}

}  // namespace dissipa
