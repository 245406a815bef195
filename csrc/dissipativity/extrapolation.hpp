// What a figure is worth where its worst case lies at frequencies that the record did not excite.
#pragma once

#include "dissipativity/uncertainty.hpp"

namespace dissipa {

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

// The optimistic end of the figure's interval at the frequencies that the records resolve. None
// unless its worst case lies on a mode that they cannot tell from a drift or a steady tone.
std::optional<double> best_where_resolved(const Uncertainty& uncertainty, const ClosedLoop& loop,
                                          const Least& least, const SteadyFigure& steady,
                                          bool is_gain, Band asked, double horizon);

}  // namespace dissipa
