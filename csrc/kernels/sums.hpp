// The kernels that sum products without rounding, for the summary of a record.
#pragma once

#include "kernels/tiling.hpp"

// NOLINTBEGIN(*-avoid-c-arrays): std::array would share inline code between instruction sets.
namespace dissipa {

template <class Isa>
struct SumKernels {
  using Tiles = Tiling<Isa>;
  using Pack = typename Isa::Pack;
  static constexpr Index kLanes = Isa::kLanes;

  // Each sum starts from an offset four times what it can gather. It then never moves by a factor
  // of two, so the difference of successive sums is exact, and one more fused operation gives the
  // whole rounding error: four operations a product, where the usual two-sum takes ten.
  template <int Rows>
  struct LagTile {
    template <int Packs, bool Full>
    static void run(Index start, Index last, const LaggedProducts& p, const Index& channel) {
      const Index newest = p.width - p.channels + channel;
      const auto count = [last](int i) {
        return Full ? kLanes : Tiles::template lanes<Packs>(i, last);
      };
      const auto offset = [&](int r, int i) {
        return (4 * static_cast<double>(p.count) * p.bound[newest + r]) *
               Isa::load(p.bound + start + i * kLanes, count(i));
      };
      Pack sum[Rows][Packs];
      Pack error[Rows][Packs] = {};
      DISSIPA_UNROLL
      for (int k = 0; k < Rows * Packs; ++k)
        sum[k / Packs][k % Packs] = offset(k / Packs, k % Packs);
      const double* window = p.frames;
      for (Index t = 0; t < p.count; ++t, window += p.channels) {
        DISSIPA_UNROLL
        for (int i = 0; i < Packs; ++i) {
          const Pack values = Isa::load(window + start + i * kLanes, count(i));
          DISSIPA_UNROLL
          for (int r = 0; r < Rows; ++r) {
            Isa::accumulate(Isa::splat(window[newest + r]), values, sum[r][i], error[r][i]);
          }
        }
      }
      DISSIPA_UNROLL
      for (int k = 0; k < Rows * Packs; ++k) {
        const int r = k / Packs;
        const int i = k % Packs;
        const Index at = (channel + r) * p.width + start + i * kLanes;
        Pack high = Isa::load(p.high + at, count(i));
        Pack low = Isa::load(p.low + at, count(i)) + error[r][i];
        low += add_exactly(high, sum[r][i] - offset(r, i));
        low = add_exactly(high, low);
        Isa::store(p.high + at, high, count(i));
        Isa::store(p.low + at, low, count(i));
      }
    }
  };

  // sum += term; returns the rounding error.
  static Pack add_exactly(Pack& sum, Pack term) {
    const Pack before = sum;
    sum = before + term;
    const Pack from_term = sum - before;
    return (before - (sum - from_term)) + (term - from_term);
  }

  static void lagged_products(const LaggedProducts& p) {
    constexpr int kPacks = Isa::kRegisters >= 32 ? 4 : 2;
    Index channel = 0;
    for (; channel + 2 <= p.channels; channel += 2)
      Tiles::template cover<LagTile<2>, kPacks>(0, p.width, p, channel);
    if (channel < p.channels) Tiles::template cover<LagTile<1>, 4>(0, p.width, p, channel);
  }

  struct FactorTile {
    template <int Packs, bool Full>
    static void run(Index start, Index last, const FactorRow& p) {
      const Pack offset = Isa::splat(3);  // The sums lie within [-1, 1]; see LagTile.
      Pack sum[Packs];
      Pack error[Packs] = {};
      DISSIPA_UNROLL
      for (int i = 0; i < Packs; ++i) sum[i] = offset;
      for (Index k = 0; k < p.row; ++k) {
        const Pack pivot_high = Isa::splat(p.high[k * p.stride + p.row]);
        const Pack pivot_low = Isa::splat(p.low[k * p.stride + p.row]);
        DISSIPA_UNROLL
        for (int i = 0; i < Packs; ++i) {
          const Index at = k * p.stride + start + i * kLanes;
          const Index count = Full ? kLanes : Tiles::template lanes<Packs>(i, last);
          const Pack high = Isa::load(p.high + at, count);
          Pack small = Isa::fused(pivot_high, Isa::load(p.low + at, count), pivot_low * high);
          Isa::accumulate(pivot_high, high, sum[i], small);
          error[i] += small;
        }
      }
      DISSIPA_UNROLL
      for (int i = 0; i < Packs; ++i) {
        const Index count = Full ? kLanes : Tiles::template lanes<Packs>(i, last);
        Isa::store(p.sum_high + start + i * kLanes, sum[i] - offset, count);
        Isa::store(p.sum_low + start + i * kLanes, error[i], count);
      }
    }
  };

  static void factor_row(const FactorRow& p) {
    Tiles::template cover<FactorTile, 4>(p.row, p.size, p);
  }
};

// `accumulate` for instruction sets whose `fused` rounds once.
template <class Isa, class Pack>
inline void accumulate_fused(Pack a, Pack b, Pack& sum, Pack& error) {
  const Pack next = Isa::fused(a, b, sum);
  error += Isa::fused(a, b, sum - next);
  sum = next;
}

}  // namespace dissipa
// NOLINTEND(*-avoid-c-arrays)
