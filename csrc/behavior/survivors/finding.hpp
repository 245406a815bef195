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
  Candidate outline;  // The least simulation error, from which the search set off.
  std::vector<Outlier> outliers{};
  std::vector<Matrix> errors = errors_in_time(*lines, standing.best);
  // Where the errors are not those of stationary noise, the likelihood and the simulation error are
  // each right about other frequencies. This is the one of their two choices that is not the best.
  std::optional<Candidate> runner_up{};
  // The same from any initial state, if that fits better though the record looks at rest.
  std::unique_ptr<Finding> unbound{};

  const Candidate& best() const { return standing.best; }
  bool shows_a_plant() const { return best().responds(); }
  double unexplained() const;  // The share of the outputs' squares that its simulation misses.
};

Finding find_survivors(const Setup& setup, const PlantOptions& options);

// The same with the reference as an instrument: only the part of the input that follows from it
// counts as a cause, so neither noise on the input nor feedback can bias the plant.
Result<Finding> find_with_reference(Setup setup, const PlantOptions& options);

// An experiment that shows another plant than all of them together.
struct Dissenter {
  std::unique_ptr<Lines> lines;  // Its own.
  Candidate candidate;
  // Between the two plants' responses to its input, over the size of its output.
  double difference;
};
// Those that differ most come first.
std::vector<Dissenter> dissenters(const Finding& finding, const Setup& setup,
                                  const PlantOptions& options);

}  // namespace dissipa
