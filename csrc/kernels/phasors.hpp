// The kernels of complex signals, such as the lines of a spectrum.
#pragma once

#include "kernels/tiling.hpp"

// NOLINTBEGIN(*-avoid-c-arrays): std::array would share inline code between instruction sets.
namespace dissipa {

template <class Isa>
struct PhasorKernels {
  using Tiles = Tiling<Isa>;
  using Pack = typename Isa::Pack;

  // Complex numbers, one a lane.
  struct Phasors {
    Pack real, imaginary;

    static Phasors load(const double* at, Index length, Index count) {
      return {Isa::load(at, count), Isa::load(at + length, count)};
    }
    void store(double* at, Index length, Index count) const {
      Isa::store(at, real, count);
      Isa::store(at + length, imaginary, count);
    }
    Phasors operator+(const Phasors& other) const {
      return {real + other.real, imaginary + other.imaginary};
    }
    Phasors operator+(double other) const { return {real + Isa::splat(other), imaginary}; }
    Phasors operator*(const Phasors& other) const {
      return {Isa::fused(real, other.real, -(imaginary * other.imaginary)),
              Isa::fused(real, other.imaginary, imaginary * other.real)};
    }
    Phasors conjugate_times(const Phasors& other) const {
      return {Isa::fused(real, other.real, imaginary * other.imaginary),
              Isa::fused(real, other.imaginary, -(imaginary * other.real))};
    }
    Phasors plus(const Phasors& other, double factor) const {
      return {Isa::fused(other.real, Isa::splat(factor), real),
              Isa::fused(other.imaginary, Isa::splat(factor), imaginary)};
    }
    Phasors inverse() const {
      const Pack scale = Isa::splat(1) / Isa::fused(real, real, imaginary * imaginary);
      return {real * scale, -(imaginary * scale)};
    }
  };

  static void modulate(const Modulation& whole) {
    const Modulation p = whole;  // A copy, which no store can change.
    for (Index run = 0; run < 2 * p.length * p.runs; run += 2 * p.length) {
      Tiles::each_pack(p.length, [&](Index start, auto count) {
        Phasors product = Phasors::load(p.from + run + start, p.length, count) *
                          Phasors::load(p.factor + start, p.length, count);
        if (p.add) product = product + Phasors::load(p.to + run + start, p.length, count);
        product.store(p.to + run + start, p.length, count);
      });
    }
  }

  template <int Size>
  static void pass_block(const ModeBlock p) {
    const Index run = 2 * p.length;
    const Index column = run * p.outputs;
    const double first = p.a[0];
    const double second = p.a[(Size - 1) * (p.a_stride + 1)];
    const double below = p.a[Size - 1];
    const double above = p.a[(Size - 1) * p.a_stride];
    Tiles::each_pack(p.length, [&](Index start, auto count) {
      const Phasors z = Phasors::load(p.z + start, p.length, count);
      const Phasors to_first = z + -first;
      const Phasors to_second = z + -second;
      const Phasors factor =
          (Size == 1 ? to_first : to_first * to_second + -above * below).inverse();
      double* x = p.x + start;
      for (Index i = 0; i < p.outputs; ++i, x += run) {
        Phasors given[Size];
        DISSIPA_UNROLL
        for (int j = 0; j < Size; ++j) {
          given[j] = (p.add ? Phasors::load(x + j * column, p.length, count) : Phasors{}) +
                     p.c[j * p.outputs + i];
        }
        for (Index k = -p.earlier; k < 0; ++k) {
          const Phasors before = Phasors::load(x + k * column, p.length, count);
          DISSIPA_UNROLL
          for (int j = 0; j < Size; ++j) given[j] = given[j].plus(before, p.a[j * p.a_stride + k]);
        }
        if constexpr (Size == 1) {
          (given[0] * factor).store(x, p.length, count);
        } else {
          ((given[0] * to_second).plus(given[1], below) * factor).store(x, p.length, count);
          ((given[1] * to_first).plus(given[0], above) * factor).store(x + column, p.length, count);
        }
      }
    });
  }

  static void pass_mode(const ModeBlock& p) { (p.size == 1 ? pass_block<1> : pass_block<2>)(p); }

  template <int Width>
  static void pair_block(const PairSums& p, const double* x, const double* y, const double* basis,
                         double* sums) {
    Pack along[Width] = {};
    Pack across[Width] = {};
    Tiles::each_pack(p.length, [&](Index start, auto count) {
      const Phasors g = Phasors::load(x + start, p.length, count)
                            .conjugate_times(Phasors::load(y + start, p.length, count));
      DISSIPA_UNROLL
      for (int j = 0; j < Width; ++j) {
        const Phasors f = Phasors::load(basis + j * p.basis_stride + start, p.length, count);
        along[j] = Isa::fused(g.real, f.real, along[j]);
        across[j] = Isa::fused(g.imaginary, f.imaginary, across[j]);
      }
    });
    const Index half = PairSums::kLanes * p.order;
    DISSIPA_UNROLL
    for (int j = 0; j < Width; ++j) {
      double* at = sums + j * PairSums::kLanes;
      (Phasors::load(at, half, Isa::kLanes) + Phasors{along[j], across[j]})
          .store(at, half, Isa::kLanes);
    }
  }

  template <int Width>
  static void pair_blocks(const PairSums& p, Index column) {
    for (; column + Width <= p.order; column += Width) {
      double* sums = p.sums + column * PairSums::kLanes;
      for (Index x = 0; x < p.leading; ++x) {
        for (Index y = x; y < p.count; ++y, sums += 2 * p.order * PairSums::kLanes) {
          pair_block<Width>(p, p.signals + 2 * p.length * x, p.signals + 2 * p.length * y,
                            p.basis + column * p.basis_stride, sums);
        }
      }
    }
    if constexpr (Width > 1) pair_blocks<Width - 1>(p, column);
  }

  static void pair_sums(const PairSums& p) { pair_blocks<6>(p, 0); }

  static void twiddle(const Twiddles& whole) {
    const Twiddles p = whole;
    const Index size = p.length * p.factor * p.ways;
    double* to = p.to;
    for (Index t = 0; t < p.length; ++t) {
      for (Index k = 0; k < p.factor; ++k, to += p.ways) {
        const double* root = p.roots + 2 * t * k * p.spacing;
        const double* from = p.from + (k * p.length + t) * p.ways;
        if (p.ways == 1) {
          to[0] = from[0] * root[0] + from[size] * root[1];
          to[size] = from[size] * root[0] - from[0] * root[1];
          continue;
        }
        const Phasors turn{Isa::splat(root[0]), Isa::splat(root[1])};
        Tiles::each_pack(p.ways, [&](Index start, auto count) {
          turn.conjugate_times(Phasors::load(from + start, size, count))
              .store(to + start, size, count);
        });
      }
    }
  }
};

}  // namespace dissipa
// NOLINTEND(*-avoid-c-arrays)
