// Doubles that one thread writes while another copies them. They move as machine words, since a
// microcontroller has no wider atomic access; a sequence number tells the reader of a torn copy.
#pragma once

#include <cstdint>

namespace dissipa {

using SharedWord __attribute__((may_alias)) = std::uintptr_t;
constexpr unsigned kWordsInDouble = sizeof(double) / sizeof(SharedWord);

inline void store_shared(double& target, double value) {
  for (unsigned k = 0; k < kWordsInDouble; ++k) {
    __atomic_store_n(reinterpret_cast<SharedWord*>(&target) + k,
                     reinterpret_cast<const SharedWord*>(&value)[k], __ATOMIC_RELEASE);
  }
}

inline double load_shared(const double& source) {
  double value = 0;
  for (unsigned k = 0; k < kWordsInDouble; ++k) {
    reinterpret_cast<SharedWord*>(&value)[k] =
        __atomic_load_n(reinterpret_cast<const SharedWord*>(&source) + k, __ATOMIC_ACQUIRE);
  }
  return value;
}

}  // namespace dissipa
