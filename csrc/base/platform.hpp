// All that differs between compilers, each with a fallback in standard C++. Defining
// DISSIPA_STANDARD_CPP forces the fallbacks, which MSVC always gets. Only the export of the C
// functions is elsewhere, in dissipa.h, since that header stands alone. Nothing here needs a
// library.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#if defined(__GNUC__) && !defined(_MSC_VER) && !defined(DISSIPA_STANDARD_CPP)
#define DISSIPA_GNU
#else
#include <cmath>
#include <cstring>
#endif

#if defined(__FAST_MATH__) || defined(_M_FP_FAST)
#error "dissipa's compensated sums do not survive -ffast-math or /fp:fast"
#endif

// ---- Attributes ----

#if !defined(DISSIPA_GNU)
#define DISSIPA_PRINTF(pattern)
#elif defined(__MINGW32__) && \
    !defined(__clang__)  // There, "printf" means Microsoft's, without %td.
#define DISSIPA_PRINTF(pattern) __attribute__((format(gnu_printf, (pattern), (pattern) + 1)))
#else
#define DISSIPA_PRINTF(pattern) __attribute__((format(printf, (pattern), (pattern) + 1)))
#endif

#if defined(DISSIPA_GNU)
#define DISSIPA_UNROLL _Pragma("GCC unroll 8")
#else
#define DISSIPA_UNROLL
#endif

// Whether a fused multiply-add is one instruction. Clang does not say so on aarch64, where it is.
#if defined(__FP_FAST_FMA) || defined(__aarch64__) || defined(_M_ARM64)
#define DISSIPA_FAST_FMA
#endif

#if defined(DISSIPA_GNU) && defined(__aarch64__)
#define DISSIPA_NEON
#include <arm_neon.h>
#endif

namespace dissipa::platform {

// ---- The few library functions that a freestanding build has no header for ----

#if defined(DISSIPA_GNU)
inline void copy(void* to, const void* from, std::size_t bytes) {
  __builtin_memcpy(to, from, bytes);
}
inline void clear(void* memory, std::size_t bytes) { __builtin_memset(memory, 0, bytes); }
inline double magnitude(double x) { return __builtin_fabs(x); }
#else
inline void copy(void* to, const void* from, std::size_t bytes) { std::memcpy(to, from, bytes); }
inline void clear(void* memory, std::size_t bytes) { std::memset(memory, 0, bytes); }
inline double magnitude(double x) { return std::fabs(x); }
#endif

// ---- Atomics: one word, which even a microcontroller changes without a lock ----

using AtomicWord = std::atomic<std::uint32_t>;
static_assert(sizeof(AtomicWord) == sizeof(std::uint32_t));

// ---- The processor. The fallback knows of no extension, so the portable kernels run. ----

#if defined(DISSIPA_GNU) && defined(__x86_64__)
inline bool has_avx2() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
inline bool has_avx512() { return has_avx2() && __builtin_cpu_supports("avx512f"); }
#else
inline bool has_avx2() { return false; }
inline bool has_avx512() { return false; }
#endif

// ---- Vectors of doubles, with + - * / lane by lane, and a double as a left factor ----

#if defined(DISSIPA_GNU)
using Pair = double __attribute__((vector_size(16)));
using Four = double __attribute__((vector_size(32)));
using Eight = double __attribute__((vector_size(64)));
#else
struct Pair {
  double first, second;
  constexpr double operator[](int lane) const { return lane == 0 ? first : second; }
};
constexpr Pair operator+(Pair a, Pair b) { return {a.first + b.first, a.second + b.second}; }
constexpr Pair operator-(Pair a, Pair b) { return {a.first - b.first, a.second - b.second}; }
constexpr Pair operator-(Pair a) { return {-a.first, -a.second}; }
constexpr Pair operator*(Pair a, Pair b) { return {a.first * b.first, a.second * b.second}; }
constexpr Pair operator/(Pair a, Pair b) { return {a.first / b.first, a.second / b.second}; }
constexpr Pair operator*(double a, Pair b) { return {a * b.first, a * b.second}; }
constexpr Pair& operator+=(Pair& a, Pair b) { return a = a + b; }
#endif

// a b + c, rounded once.
#if defined(DISSIPA_NEON)
inline Pair fused(Pair a, Pair b, Pair c) { return vfmaq_f64(c, a, b); }
#elif defined(DISSIPA_GNU)
inline Pair fused(Pair a, Pair b, Pair c) {
  return Pair{__builtin_fma(a[0], b[0], c[0]), __builtin_fma(a[1], b[1], c[1])};
}
#else
inline Pair fused(Pair a, Pair b, Pair c) {
  return {std::fma(a[0], b[0], c[0]), std::fma(a[1], b[1], c[1])};
}
#endif

}  // namespace dissipa::platform
