// The kernels, written once over an instruction set `Isa` that provides:
//   Pack, kLanes, kRegisters, splat(x), load(p, n), store(p, v, n) for 1 <= n <= kLanes,
//   fused(a, b, c) = a b + c, and accumulate(a, b, sum, error), which adds a b to a sum that
//   stays much larger than it, and the rounding of that addition to error.
// Each Isa has internal linkage, so code for one processor is never shared with another.
#pragma once

#include "kernels/dense.hpp"
#include "kernels/phasors.hpp"
#include "kernels/sums.hpp"

namespace dissipa {

template <class Isa>
constexpr Kernels kernels_of(const char* name) {
  Kernels kernels{name, SumKernels<Isa>::lagged_products};
#if __STDC_HOSTED__  // Firmware only records, and has no room for the rest.
  kernels.factor_row = SumKernels<Isa>::factor_row;
  kernels.multiply = DenseKernels<Isa>::multiply;
  kernels.gram = DenseKernels<Isa>::gram;
  kernels.shear = DenseKernels<Isa>::shear;
  kernels.recurse = DenseKernels<Isa>::recurse;
  kernels.modulate = PhasorKernels<Isa>::modulate;
  kernels.pass_mode = PhasorKernels<Isa>::pass_mode;
  kernels.pair_sums = PhasorKernels<Isa>::pair_sums;
  kernels.twiddle = PhasorKernels<Isa>::twiddle;
#endif
  return kernels;
}

}  // namespace dissipa
