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
  // A masked store is slow on AMD's processors, and no load can be served from it.
  static void store(double* p, Pack v, Index count) {
    const __m128d low = _mm256_castpd256_pd128(v);
    if (count == kLanes) {
      _mm256_storeu_pd(p, v);
    } else if (count == 1) {
      _mm_store_sd(p, low);
    } else {
      _mm_storeu_pd(p, low);
      if (count == 3) _mm_store_sd(p + 2, _mm256_extractf128_pd(v, 1));
    }
  }
  static Pack fused(Pack a, Pack b, Pack c) { return _mm256_fmadd_pd(a, b, c); }
  static void accumulate(Pack a, Pack b, Pack& sum, Pack& error) {
    accumulate_fused<Avx2>(a, b, sum, error);
  }
};

}  // namespace

const Kernels kAvx2Kernels = kernels_of<Avx2>("avx2");

}  // namespace dissipa
