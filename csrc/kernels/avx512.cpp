#include <immintrin.h>

#include "kernels/generic.hpp"

namespace dissipa {
namespace {

struct Avx512 {
  using Pack = platform::Eight;
  static constexpr Index kLanes = 8;
  static constexpr int kRegisters = 32;

  static __mmask8 mask(Index count) { return static_cast<__mmask8>((1U << count) - 1); }
  static Pack splat(double x) { return _mm512_set1_pd(x); }
  static Pack load(const double* p, Index count) { return _mm512_maskz_loadu_pd(mask(count), p); }
  static void store(double* p, Pack v, Index count) { _mm512_mask_storeu_pd(p, mask(count), v); }
  static Pack fused(Pack a, Pack b, Pack c) { return _mm512_fmadd_pd(a, b, c); }
  static void accumulate(Pack a, Pack b, Pack& sum, Pack& error) {
    accumulate_fused<Avx512>(a, b, sum, error);
  }
};

}  // namespace

const Kernels kAvx512Kernels = kernels_of<Avx512>("avx512");

}  // namespace dissipa
