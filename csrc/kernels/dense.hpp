// The kernels of dense matrices.
#pragma once

#include "kernels/tiling.hpp"

// NOLINTBEGIN(*-avoid-c-arrays): std::array would share inline code between instruction sets.
namespace dissipa {

template <class Isa>
struct DenseKernels {
  using Tiles = Tiling<Isa>;
  using Pack = typename Isa::Pack;
  static constexpr Index kLanes = Isa::kLanes;

  template <int MostColumns>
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
          left[i] =
              Isa::load(a + i * kLanes, Full ? kLanes : Tiles::template lanes<Packs>(i, last));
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
          const Index count = Full ? kLanes : Tiles::template lanes<Packs>(i, last);
          Pack value = p.alpha * sum[j][i];
          if (p.beta != 0) value += p.beta * Isa::load(c, count);
          Isa::store(c, value, count);
        }
      }
    }

    template <int Packs, bool Full, int Columns>
    static void blocks(Index row, Index last, Index column, const Product& p) {
      for (; column + Columns <= p.columns; column += Columns)
        block<Packs, Full, Columns>(row, last, column, p);
      if constexpr (Columns > 1) blocks<Packs, Full, Columns / 2>(row, last, column, p);
    }

    template <int Packs, bool Full>
    static void run(Index row, Index last, const Product& p) {
      blocks<Packs, Full, (Packs > 1 && MostColumns > 4 ? 4 : MostColumns)>(row, last, 0, p);
    }
  };

  // With four columns, as many packs as leave room for their sums in the registers.
  static constexpr int kTilePacks = Isa::kRegisters >= 32 ? 4 : 3;

  static void multiply(const Product& whole) {
    constexpr Index kPanel = 128;  // Keeps a tile's rows of `a` in the first-level cache.
    Product p = whole;
    Index done = 0;
    do {
      p.inner = whole.inner - done < kPanel ? whole.inner - done : kPanel;
      p.a = whole.a + done * whole.a_stride;
      p.b = whole.b + done * whole.b_row_stride;
      if (p.columns == 1) {  // It takes some six sums at once to hide the latency of each.
        Tiles::template cover<ProductTile<1>, 6>(0, p.rows, p);
      } else {
        Tiles::template cover<ProductTile<8>, kTilePacks>(0, p.rows, p);
      }
      p.beta = 1;
      done += kPanel;
    } while (done < whole.inner);
  }

  template <int Height, int Width>
  static void gram_block(const Gram& p, Index row, Index column) {
    Pack sum[Height][Width] = {};
    const auto add = [&](Index start, auto count) {
      Pack left[Height];
      DISSIPA_UNROLL
      for (int i = 0; i < Height; ++i)
        left[i] = Isa::load(p.a + (row + i) * p.a_stride + start, count);
      DISSIPA_UNROLL
      for (int j = 0; j < Width; ++j) {
        const Pack right = Isa::load(p.a + (column + j) * p.a_stride + start, count);
        DISSIPA_UNROLL
        for (int i = 0; i < Height; ++i) sum[i][j] = Isa::fused(left[i], right, sum[i][j]);
      }
    };
    Tiles::each_pack(p.rows, add);
    DISSIPA_UNROLL
    for (int i = 0; i < Height; ++i) {
      DISSIPA_UNROLL
      for (int j = 0; j < Width; ++j) {
        double total = 0;
        DISSIPA_UNROLL
        for (int lane = 0; lane < kLanes; ++lane) total += sum[i][j][lane];
        p.sum[(column + j) * p.columns + row + i] += total;
      }
    }
  }

  template <int Height>
  static void gram_rows(const Gram& p, Index row) {
    constexpr int kWidth = 3;
    for (; row + Height <= p.columns; row += Height) {
      Index column = 0;
      for (; column + kWidth <= row + Height; column += kWidth)
        gram_block<Height, kWidth>(p, row, column);
      for (; column < row + Height; ++column) gram_block<Height, 1>(p, row, column);
    }
    if constexpr (Height > 1) gram_rows<Height - 1>(p, row);
  }

  static void gram(const Gram& p) { gram_rows<3>(p, 0); }

  static void shear(const Shear& whole) {
    const Shear p = whole;
    Tiles::each_pack(p.length, [&](Index start, auto count) {
      const Pack y = Isa::load(p.y + start, count);
      const Pack x =
          Isa::fused(Isa::splat(p.x_from_y), y, p.x_from_x * Isa::load(p.x + start, count));
      Isa::store(p.x + start, x, count);
      Isa::store(p.y + start, Isa::fused(Isa::splat(p.y_from_x), x, p.y_from_y * y), count);
    });
  }

  struct StepTile {
    template <int Packs, bool Full>
    static void run(Index row, Index last, const double* a, const Index& order, const double* x,
                    double* next) {
      const auto count = [last](int i) {
        return Full ? kLanes : Tiles::template lanes<Packs>(i, last);
      };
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
      Tiles::template cover<StepTile, 4>(0, order, a, order, static_cast<const double*>(x),
                                         x + stride);
    }
  }
};

}  // namespace dissipa
// NOLINTEND(*-avoid-c-arrays)
