// The checks of arguments that need no heap and no exceptions.
#pragma once

#include <cstddef>
#include <cstdint>

#include "dissipa/dissipa.h"
#include "record/recorder.hpp"

namespace dissipa::capi {

inline bool aligned(const void* pointer, std::size_t alignment) {
  return reinterpret_cast<std::uintptr_t>(pointer) % alignment == 0;
}

// Whether one object can hold count * width values.
template <class Value>
bool addressable(std::int64_t count, std::int64_t width = 1) {
  constexpr std::int64_t kMost = PTRDIFF_MAX / sizeof(Value);
  constexpr std::int64_t kSmall = 1 << 12;  // Spares a microcontroller the long division.
  if (count < 0 || width < 0) return false;
  return (count < kSmall && width < kSmall) || width == 0 || count <= kMost / width;
}

template <class Value>
dissipa_status check_array(const Value* values, std::int64_t count, std::int64_t width = 1) {
  if (!addressable<Value>(count, width)) return DISSIPA_ERROR_SIZE;
  if (values == nullptr && count > 0 && width > 0) return DISSIPA_ERROR_NULL;
  return aligned(values, alignof(Value)) ? DISSIPA_OK : DISSIPA_ERROR_ALIGNMENT;
}

// Copies the caller's settings over the defaults. A caller built against an older header gives
// fewer fields, at least `first_size` bytes; one built against a newer header gives more, which
// must be at their defaults.
template <class Settings>
dissipa_status read_settings(const Settings* given, std::size_t first_size, Settings& settings) {
  constexpr std::uint64_t kLargestSettings = 512;
  settings = {};
  if (given == nullptr) return DISSIPA_OK;
  if (!aligned(given, alignof(Settings))) return DISSIPA_ERROR_ALIGNMENT;
  if (given->size < first_size || given->size > kLargestSettings) return DISSIPA_ERROR_SETTINGS;
  const auto size = static_cast<std::size_t>(given->size);
  for (std::size_t k = sizeof(Settings); k < size; ++k) {
    if (reinterpret_cast<const unsigned char*>(given)[k] != 0) return DISSIPA_ERROR_SETTINGS;
  }
  platform::copy(&settings, given, size < sizeof(Settings) ? size : sizeof(Settings));
  return DISSIPA_OK;
}

inline bool overlap(const void* first, std::size_t first_bytes, const void* second,
                    std::size_t second_bytes) {
  const auto a = reinterpret_cast<std::uintptr_t>(first);
  const auto b = reinterpret_cast<std::uintptr_t>(second);
  return a < b ? b - a < first_bytes : a - b < second_bytes;
}

inline dissipa_status check_memory(const void* memory, std::uint64_t bytes) {
  if (memory == nullptr) return DISSIPA_ERROR_NULL;
  if (!aligned(memory, DISSIPA_RECORDER_ALIGNMENT)) return DISSIPA_ERROR_ALIGNMENT;
  return bytes > PTRDIFF_MAX ? DISSIPA_ERROR_SIZE : DISSIPA_OK;
}

inline Recorder& recorder_of(dissipa_recorder* handle) {
  return *reinterpret_cast<Recorder*>(handle);
}

inline dissipa_status check_recorder(dissipa_recorder* handle) {
  if (handle == nullptr) return DISSIPA_ERROR_NULL;
  return aligned(handle, DISSIPA_RECORDER_ALIGNMENT) && recorder_of(handle).valid()
             ? DISSIPA_OK
             : DISSIPA_ERROR_HANDLE;
}

}  // namespace dissipa::capi
