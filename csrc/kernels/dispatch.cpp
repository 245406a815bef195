#include "kernels/kernels.hpp"

namespace dissipa {

const Kernels* available_kernels(int index) {
#if defined(DISSIPA_X86_KERNELS)
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (index == 1 && avx2) return &kAvx2Kernels;
  if (index == 2 && avx2 && __builtin_cpu_supports("avx512f")) return &kAvx512Kernels;
#endif
  return index == 0 ? &kPortableKernels : nullptr;
}

#if defined(DISSIPA_X86_KERNELS)

namespace {
int highest_index = 2;
}  // namespace

void cap_kernels(int index) { __atomic_store_n(&highest_index, index, __ATOMIC_RELAXED); }

const Kernels& best_kernels() {
  int index = __atomic_load_n(&highest_index, __ATOMIC_RELAXED);
  while (available_kernels(index) == nullptr) --index;
  return *available_kernels(index);
}

#else  // There is nothing to choose, and firmware has no static RAM to spare.

void cap_kernels(int /*index*/) {}

const Kernels& best_kernels() { return kPortableKernels; }

#endif

}  // namespace dissipa
