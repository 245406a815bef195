// The boundary between C and the core. Inside an entry point a refusal is thrown; `guarded` turns
// it, and whatever else is thrown, into a status and a message.
#pragma once

#include <cstring>
#include <memory>
#include <new>
#include <stdexcept>
#include <type_traits>
#include <utility>

#include "base/result.hpp"
#include "capi/arguments.hpp"
#include "capi/progress.hpp"
#include "linalg/matrix.hpp"

namespace dissipa::capi {

struct Refusal {
  dissipa_status status;
};

// Keeps the message for dissipa_last_error. It does not allocate.
void set_message(const char* text);
[[noreturn]] DISSIPA_PRINTF(2) void refuse(dissipa_status status, const char* pattern, ...);
[[noreturn]] void refuse(const Error& error);
// Refuses with the status's own message, unless it is DISSIPA_OK.
void require_ok(dissipa_status status, const char* argument);

inline void require_not_cancelled() {
  if (!Watch::cancelled()) return;
  refuse(DISSIPA_ERROR_CANCELLED, "%s", dissipa_status_message(DISSIPA_ERROR_CANCELLED));
}

template <class Work>
dissipa_status guarded(const Work& work) noexcept {
  dissipa_status status = DISSIPA_ERROR_MEMORY;
  try {
    const Watch watch;
    work();
    set_message("");
    return DISSIPA_OK;
  } catch (const Refusal& refusal) {
    return refusal.status;
  } catch (const std::bad_alloc&) {
    status = DISSIPA_ERROR_MEMORY;
  } catch (const std::length_error&) {
    status = DISSIPA_ERROR_MEMORY;
  } catch (...) {
    status = DISSIPA_ERROR_INTERNAL;
  }
  set_message(dissipa_status_message(status));
  return status;
}

// The first member of what lies behind a handle. To LabVIEW and ctypes all handles are alike, so
// their kind is checked.
template <std::uint32_t Mark>
struct Kind {
  std::uint32_t mark = Mark;

  static bool starts(const void* memory) { return std::memcmp(memory, &kMark, sizeof kMark) == 0; }
  static constexpr std::uint32_t kMark = Mark;
};

template <class Value, class = void>
constexpr bool kIsHandle = false;
template <class Value>
constexpr bool kIsHandle<Value, std::void_t<decltype(Value::kind)>> = true;

template <class Handle>
bool is_valid(const Handle* handle) {
  return handle != nullptr && decltype(Handle::kind)::starts(handle);
}

template <class Handle>
void destroy(Handle* handle) {
  if (is_valid(handle)) delete handle;
}

template <class Value>
Value& required(Value* pointer, const char* argument) {
  if (pointer == nullptr) refuse(DISSIPA_ERROR_NULL, "The argument `%s` is null.", argument);
  if constexpr (kIsHandle<Value>) {
    if (!is_valid(pointer)) {
      refuse(
          DISSIPA_ERROR_HANDLE,
          "The argument `%s` is no handle of its kind. Give one of the type that the header names.",
          argument);
    }
  }
  return *pointer;
}

// For an entry point that makes a handle from what `make` returns.
template <class Handle, class Make>
dissipa_status created(Handle** handle, const char* argument, const Make& make) noexcept {
  return guarded([&] {
    required(handle, argument) = nullptr;
    auto made = std::make_unique<Handle>(make());
    require_not_cancelled();
    *handle = made.release();
  });
}

template <class Value>
Value checked(Result<Value> result) {
  require_not_cancelled();
  if (!result) refuse(result.error());
  return std::move(*result);
}

// Writes an output that the caller may leave out.
template <class Target, class Value>
void give(Target* target, Value value) {
  if (target != nullptr) *target = static_cast<Target>(value);
}

void require_count(std::int64_t count, std::int64_t least, std::int64_t most, const char* argument);

// Refuses an output array with room for fewer than `needed` entries.
template <class Value>
void require_room(const Value* values, std::int64_t length, std::int64_t needed,
                  const char* argument) {
  require_ok(check_array(values, length), argument);
  if (length < needed) {
    refuse(DISSIPA_ERROR_BUFFER, "The array `%s` has room for %lld entries. Give it %lld.",
           argument, static_cast<long long>(length), static_cast<long long>(needed));
  }
}

Matrix read_matrix(const double* by_rows, Index rows, Index columns, const char* argument);
void write_matrix(const Matrix& matrix, double* by_rows);
// Refuses a sample time that is not a positive number.
void require_sample_time(double seconds);

}  // namespace dissipa::capi
