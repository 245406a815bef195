#include <immintrin.h>

#include "kernels/generic.hpp"

namespace dissipa {
namespace {

struct Avx2 {
  using Pack = platform::Four;
  static constexpr Index kLanes = 4;
  static constexpr int kRegisters = 16;

  static __m256i mask(Index count) {
    return _mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_setr_epi64x(0, 1, 2, 3));
  }
  static Pack splat(double x) { return _mm256_set1_pd(x); }
  static Pack load(const double* p, Index count) {
    return count == kLanes ? _mm256_loadu_pd(p) : _mm256_maskload_pd(p, mask(count));
  }
  static void store(double* p, Pack v, Index count) {
    if (count == kLanes) {
      _mm256_storeu_pd(p, v);
    } else {
      _mm256_maskstore_pd(p, mask(count), v);
    }
  }
  static Pack fused(Pack a, Pack b, Pack c) { return _mm256_fmadd_pd(a, b, c); }
  static void accumulate(Pack a, Pack b, Pack& sum, Pack& error) {
    accumulate_fused<Avx2>(a, b, sum, error);
  }
};

}  // namespace

const Kernels kAvx2Kernels = Generic<Avx2>::table("avx2");

}  // namespace dissipa
