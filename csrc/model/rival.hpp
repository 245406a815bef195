#pragma once

#include <vector>

#include "model/system.hpp"

namespace dissipa {

// Another plant that the record allows beside the estimate: of another order or dead time, or that
// of one experiment alone. Intervals and verdicts cover it.
struct Rival {
  System system;  // With the estimate's inputs and outputs, and its own order.
  std::vector<Matrix>
      deviations;  // Independent errors of one standard deviation in packed(system).
  // How much less the record supports it than the estimate, as -2 log of the odds; zero or more.
  double handicap = 0;
};

}  // namespace dissipa
