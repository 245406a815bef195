#include "base/platform.hpp"
#include "kernels/kernels.hpp"

namespace dissipa {

const Kernels* available_kernels(int index) {
#if defined(DISSIPA_X86_KERNELS)
  if (index == 1 && platform::has_avx2()) return &kAvx2Kernels;
  if (index == 2 && platform::has_avx512()) return &kAvx512Kernels;
#endif
  return index == 0 ? &kPortableKernels : nullptr;
}

#if defined(DISSIPA_X86_KERNELS)

namespace {
std::atomic<int> highest_index{2};
}  // namespace

void cap_kernels(int index) { highest_index.store(index, std::memory_order_relaxed); }

const Kernels& best_kernels() {
  int index = highest_index.load(std::memory_order_relaxed);
  while (available_kernels(index) == nullptr) --index;
  return *available_kernels(index);
}

#else  // There is nothing to choose, and firmware has no static RAM to spare.

void cap_kernels(int /*index*/) {}

const Kernels& best_kernels() { return kPortableKernels; }

#endif

}  // namespace dissipa
