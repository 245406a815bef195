// Two-lane vector code for any processor: SSE2 on x86-64, NEON on aarch64, scalar elsewhere.
#include "kernels/double_double.hpp"
#include "kernels/generic.hpp"

namespace dissipa {
namespace {

struct Portable {
  using Pack = platform::Pair;
  static constexpr Index kLanes = 2;
  static constexpr int kRegisters = 16;

  static Pack splat(double x) { return Pack{x, x}; }
  static Pack load(const double* p, Index count) { return Pack{p[0], count == 2 ? p[1] : 0}; }
  static void store(double* p, Pack v, Index count) {
    p[0] = v[0];
    if (count == 2) p[1] = v[1];
  }
#if defined(DISSIPA_FAST_FMA)
  static Pack fused(Pack a, Pack b, Pack c) { return platform::fused(a, b, c); }
  static void accumulate(Pack a, Pack b, Pack& sum, Pack& error) {
    accumulate_fused<Portable>(a, b, sum, error);
  }
#else
  static Pack fused(Pack a, Pack b, Pack c) { return a * b + c; }
  static void accumulate(Pack a, Pack b, Pack& sum, Pack& error) {
    const Pack product = a * b;
    const Pack next = sum + product;
    error += (product - (next - sum)) + product_error(a, b, product);
    sum = next;
  }
#endif
};

}  // namespace

const Kernels kPortableKernels = kernels_of<Portable>("portable");

}  // namespace dissipa
