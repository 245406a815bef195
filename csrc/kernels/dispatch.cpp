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

const Kernels& best_kernels() {
  int index = 2;
  while (available_kernels(index) == nullptr) --index;
  return *available_kernels(index);
}

}  // namespace dissipa
