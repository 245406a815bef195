// The kernels, written once over an instruction set `Isa` that provides:
//   Pack, kLanes, kRegisters, splat(x), load(p, n), store(p, v, n) for 1 <= n <= kLanes,
//   fused(a, b, c) = a b + c, and accumulate(a, b, sum, error), which adds a b to a sum that
//   stays much larger than it, and the rounding of that addition to error.
// Each Isa has internal linkage, so code for one processor is never shared with another.
#pragma once

#include "base/platform.hpp"
#include "kernels/kernels.hpp"

// NOLINTBEGIN(*-avoid-c-arrays): std::array would share inline code between instruction sets.
namespace dissipa {

template <class Isa>
struct Generic {
  using Pack = typename Isa::Pack;
  static constexpr Index kLanes = Isa::kLanes;

  // How many lanes pack `index` of `Packs` fills, when the last one fills `last`.
  template <int Packs>
  static constexpr Index lanes(int index, Index last) {
    return index + 1 < Packs ? kLanes : last;
  }

  // Covers `length` values with tiles of at most Packs packs: Tile::run<packs>(start, last, ...).
  template <class Tile, int Packs, class... Arguments>
  static void cover(Index start, Index length, const Arguments&... arguments) {
    for (; length - start > (Packs - 1) * kLanes; start += Packs * kLanes) {
      const Index last = length - start - (Packs - 1) * kLanes;
      if (last >= kLanes) {
        Tile::template run<Packs, true>(start, kLanes, arguments...);
      } else {
        Tile::template run<Packs, false>(start, last, arguments...);
      }
    }
    if constexpr (Packs > 1) cover<Tile, Packs - 1>(start, length, arguments...);
  }

  struct ProductTile {
    template <int Packs, bool Full, int Columns>
    static void block(Index row, Index last, Index column, const Product& p) {
      Pack sum[Columns][Packs] = {};
      const double* a = p.a + row;
      const double* b = p.b + column * p.b_column_stride;
      for (Index k = 0; k < p.inner; ++k, a += p.a_stride, b += p.b_row_stride) {
        Pack left[Packs];
        DISSIPA_UNROLL
        for (int i = 0; i < Packs; ++i) {
          left[i] = Isa::load(a + i * kLanes, Full ? kLanes : lanes<Packs>(i, last));
        }
        DISSIPA_UNROLL
        for (int j = 0; j < Columns; ++j) {
          const Pack right = Isa::splat(b[j * p.b_column_stride]);
          DISSIPA_UNROLL
          for (int i = 0; i < Packs; ++i) sum[j][i] = Isa::fused(left[i], right, sum[j][i]);
        }
      }
      DISSIPA_UNROLL
      for (int j = 0; j < Columns; ++j) {
        DISSIPA_UNROLL
        for (int i = 0; i < Packs; ++i) {
          double* c = p.c + (column + j) * p.c_stride + row + i * kLanes;
          const Index count = Full ? kLanes : lanes<Packs>(i, last);
          Pack value = p.alpha * sum[j][i];
          if (p.beta != 0) value += p.beta * Isa::load(c, count);
          Isa::store(c, value, count);
        }
      }
    }

    template <int Packs, bool Full>
    static void run(Index row, Index last, const Product& p) {
      Index column = 0;
      for (; column + 4 <= p.columns; column += 4) block<Packs, Full, 4>(row, last, column, p);
      for (; column + 2 <= p.columns; column += 2) block<Packs, Full, 2>(row, last, column, p);
      if (column < p.columns) block<Packs, Full, 1>(row, last, column, p);
    }
  };

  static void multiply(const Product& whole) {
    constexpr Index kPanel = 128;  // Keeps a tile's rows of `a` in the first-level cache.
    Product p = whole;
    Index done = 0;
    do {
      p.inner = whole.inner - done < kPanel ? whole.inner - done : kPanel;
      p.a = whole.a + done * whole.a_stride;
      p.b = whole.b + done * whole.b_row_stride;
      cover<ProductTile, Isa::kRegisters >= 32 ? 4 : 2>(0, p.rows, p);
      p.beta = 1;
      done += kPanel;
    } while (done < whole.inner);
  }

  // Each sum starts from an offset four times what it can gather. It then never moves by a factor
  // of two, so the difference of successive sums is exact, and one more fused operation gives the
  // whole rounding error: four operations a product, where the usual two-sum takes ten.
  template <int Rows>
  struct LagTile {
    template <int Packs, bool Full>
    static void run(Index start, Index last, const LaggedProducts& p, const Index& channel) {
      const Index newest = p.width - p.channels + channel;
      const auto count = [last](int i) { return Full ? kLanes : lanes<Packs>(i, last); };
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
      cover<LagTile<2>, kPacks>(0, p.width, p, channel);
    if (channel < p.channels) cover<LagTile<1>, 4>(0, p.width, p, channel);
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
          const Index count = Full ? kLanes : lanes<Packs>(i, last);
          const Pack high = Isa::load(p.high + at, count);
          Pack small = Isa::fused(pivot_high, Isa::load(p.low + at, count), pivot_low * high);
          Isa::accumulate(pivot_high, high, sum[i], small);
          error[i] += small;
        }
      }
      DISSIPA_UNROLL
      for (int i = 0; i < Packs; ++i) {
        const Index count = Full ? kLanes : lanes<Packs>(i, last);
        Isa::store(p.sum_high + start + i * kLanes, sum[i] - offset, count);
        Isa::store(p.sum_low + start + i * kLanes, error[i], count);
      }
    }
  };

  static void factor_row(const FactorRow& p) { cover<FactorTile, 4>(p.row, p.size, p); }

  struct StepTile {
    template <int Packs, bool Full>
    static void run(Index row, Index last, const double* a, const Index& order, const double* x,
                    double* next) {
      const auto count = [last](int i) { return Full ? kLanes : lanes<Packs>(i, last); };
      Pack even[Packs];  // Two chains of sums hide the latency of each.
      Pack odd[Packs] = {};
      DISSIPA_UNROLL
      for (int i = 0; i < Packs; ++i) even[i] = Isa::load(next + row + i * kLanes, count(i));
      const auto add = [&](Pack* sum, Index k) {
        DISSIPA_UNROLL
        for (int i = 0; i < Packs; ++i) {
          sum[i] = Isa::fused(Isa::load(a + k * order + row + i * kLanes, count(i)),
                              Isa::splat(x[k]), sum[i]);
        }
      };
      Index k = 0;
      for (; k + 2 <= order; k += 2) {
        add(even, k);
        add(odd, k + 1);
      }
      if (k < order) add(even, k);
      DISSIPA_UNROLL
      for (int i = 0; i < Packs; ++i)
        Isa::store(next + row + i * kLanes, even[i] + odd[i], count(i));
    }
  };

  static void recurse(const double* a, Index order, double* x, Index stride, Index steps) {
    for (Index t = 0; t < steps; ++t, x += stride) {
      cover<StepTile, 4>(0, order, a, order, static_cast<const double*>(x), x + stride);
    }
  }

  static constexpr Kernels table(const char* name) {
    return {name, multiply, lagged_products, factor_row, recurse};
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
