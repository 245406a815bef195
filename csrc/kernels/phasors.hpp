// The kernels of complex signals, such as the lines of a spectrum.
#pragma once

#include "kernels/tiling.hpp"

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
    Phasors operator*(double other) const { return {other * real, other * imaginary}; }
    Phasors operator*(const Phasors& other) const {
      return {real * other.real - imaginary * other.imaginary,
              real * other.imaginary + imaginary * other.real};
    }
    Phasors inverse() const {
      const Pack scale = Isa::splat(1) / (real * real + imaginary * imaginary);
      return {real * scale, Pack{} - imaginary * scale};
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

  static void pass_mode(const ModeBlock& whole) {
    const ModeBlock p = whole;
    Tiles::each_pack(p.length, [&](Index start, auto count) {
      const auto at = [&](Index run) { return p.x + 2 * p.length * run + start; };
      const auto given = [&](Index run) {
        return Phasors::load(at(run), p.length, count) + p.c[run];
      };
      const Phasors z = Phasors::load(p.z + start, p.length, count);
      const Phasors to_first = z + -p.a[0];
      if (p.size == 1) {
        const Phasors factor = to_first.inverse();
        for (Index i = 0; i < p.outputs; ++i) (given(i) * factor).store(at(i), p.length, count);
        return;
      }
      const double below = p.a[1];
      const double above = p.a[p.a_stride];
      const Phasors to_second = z + -p.a[p.a_stride + 1];
      const Phasors factor = (to_first * to_second + -above * below).inverse();
      for (Index i = 0; i < p.outputs; ++i) {
        const Phasors first = given(i);
        const Phasors second = given(p.outputs + i);
        ((first * to_second + second * below) * factor).store(at(i), p.length, count);
        ((second * to_first + first * above) * factor).store(at(p.outputs + i), p.length, count);
      }
    });
  }
};

}  // namespace dissipa
