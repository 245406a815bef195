// How the kernels cover arrays with packs of values.
#pragma once

#include "base/platform.hpp"
#include "kernels/kernels.hpp"

namespace dissipa {

template <class Isa>
struct Tiling {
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

  // A type of its own, so that the loop over full packs is compiled apart.
  struct AllLanes {
    constexpr operator Index() const { return kLanes; }  // NOLINT(*-explicit-*)
  };

  // Calls use(start, lanes) for each pack of `length` values.
  template <class Use>
  static void each_pack(Index length, const Use& use) {
    Index start = 0;
    for (; start + kLanes <= length; start += kLanes) use(start, AllLanes());
    if (start < length) use(start, length - start);
  }
};

}  // namespace dissipa
