// From an experiment's signals to the candidates that survive: the frequency-domain route.
#pragma once

#include <memory>

#include "behavior/experiment/setup.hpp"
#include "behavior/survivors/contest.hpp"
#include "behavior/survivors/outliers.hpp"

namespace dissipa {

struct Finding {
  std::unique_ptr<Lines> lines;  // Without outliers. Its rest() is false if the record refuted it.
  Standing standing;
  std::vector<Outlier> outliers{};

  const Candidate& best() const { return standing.best; }
  bool shows_a_plant() const { return best().order() > 0 || best().plant.d.any(); }
};

Finding find_survivors(const Setup& setup, const PlantOptions& options);

// The same with the reference as an instrument: only the part of the input that follows from it
// counts as a cause, so neither noise on the input nor feedback can bias the plant.
Result<Finding> find_with_reference(Setup setup, const PlantOptions& options);

// An experiment that shows another plant than all of them together.
struct Dissenter {
  Finding finding;
  double
      difference;  // Between the two plants' responses to its input, over the size of its output.
};
// Those that differ most come first.
std::vector<Dissenter> dissenters(const Finding& finding, const Setup& setup,
                                  const PlantOptions& options);

// The squared simulation error of any plant, stable or not, with its transients fitted.
double simulation_error(const Lines& lines, const System& plant, const std::vector<Index>& delays);

}  // namespace dissipa
