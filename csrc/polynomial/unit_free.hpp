// A system in units of its own, in which ranks can be decided.
#pragma once

#include "model/system.hpp"

namespace dissipa {

// `system` maps u / input_units to y / output_units, and has scaled states. The units are powers
// of two that bring the terms of each channel near one.
struct UnitFree {
  System system;
  Vector input_units, output_units;
};
UnitFree unit_free(const System& system);

}  // namespace dissipa
