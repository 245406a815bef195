// The two ways from a source to a model in scaled units.
#pragma once

#include "behavior/plant.hpp"
#include "behavior/prediction_error/innovations.hpp"
#include "behavior/source.hpp"

namespace dissipa {

struct Estimate {
  Innovations model;
  std::vector<Matrix> deviations;
  Index depth = 0;
  Vector singular_values;
  Vector noise;  // RMS of the innovations.
  bool exact = false;
  Warnings warnings;
};

// The behavior, if the summary of this depth has no noise above rounding and a realization from
// it reproduces the record. `misfit` is that realization's relative error, and `enough` says that
// a deeper window has nothing to add.
struct ExactAttempt {
  std::optional<Estimate> estimate;
  double misfit = kInfinity;
  bool enough = false;
};
ExactAttempt attempt_exact(Source& source, Index depth, Index order);

// Whether the misfit of the best attempt can be put down to rounding.
bool counts_as_exact(const Source& source, const ExactAttempt& attempt);

// The maximum-likelihood estimate, from regressions of this depth.
Result<Estimate> estimate_noisy(Source& source, Index depth, const PlantOptions& options,
                                Diagnostics& diagnostics);

}  // namespace dissipa
