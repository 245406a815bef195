// The plants that a design has to hold on, where a record leaves the plant uncertain.
#pragma once

#include "base/random.hpp"
#include "loop/configurations.hpp"

namespace dissipa {

// None if it is ill-posed.
std::optional<Network> loop_around(const Network& plant, const System& controller,
                                   const Weights& weights);

// The estimate, plants drawn around it, and its rivals.
std::vector<System> scenarios(const Network& plant, Random& random);

struct WorstPeak {
  double high = kInfinity;  // The upper end of the interval of the weighted loop's peak.
  // The estimate and each rival, moved to the edge of its errors in the direction that raises it.
  std::vector<System> plants;
};
WorstPeak worst_peak(const Network& plant, const System& controller, const Weights& weights,
                     double confidence);

}  // namespace dissipa
