// What a figure is worth where its worst case lies at frequencies that the record did not excite.
#pragma once

#include "dissipativity/uncertainty.hpp"

namespace dissipa {

// The figure for a steady sine, from the response to it.
using SteadyFigure = std::function<double(const ComplexMatrix&)>;

struct Extrapolation {
  Interval range;  // What the figure's interval has to include.
  bool matters;    // False where the figure hardly depends on the plants at that frequency.
};

// None if the excited frequencies decide the figure. `least` is its estimate on `loop`, within
// the band that was asked for.
//
// The optimistic end of the range is that of the excited frequencies alone. The pessimistic end is
// unbounded, unless they give practically the same figure.
std::optional<Extrapolation> extrapolation_of(const Uncertainty& uncertainty,
                                              const ClosedLoop& loop, const Least& least,
                                              const SteadyFigure& steady, bool is_gain, Band asked);

}  // namespace dissipa
