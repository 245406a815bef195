// A system whose chains of pure delays are powers of 1 / z, and no longer states.
#pragma once

#include <optional>
#include <vector>

#include "model/system.hpp"

namespace dissipa {

class TappedSystem {
 public:
  // None unless so few states remain that a dense solve beats the Hessenberg form of them all.
  static std::optional<TappedSystem> of(const System& system);

  // c (point I - a)^-1 b + d.
  ComplexMatrix at(Complex point) const;

 private:
  // A remaining state acts after so many samples, as this column of [a; c] says.
  struct Tap {
    Index state, delay;
    Vector column;
  };

  System kept_;
  std::vector<Tap> taps_;
};

}  // namespace dissipa
