// The ways from a source to a model in scaled units.
#pragma once

#include "behavior/experiment/setup.hpp"
#include "behavior/plant.hpp"
#include "behavior/prediction_error/innovations.hpp"
#include "behavior/source.hpp"

namespace dissipa {

// A rival in scaled units, behind its dead times.
struct Alternative : Rival {
  std::vector<Index> delays;
};

struct Estimate {
  Innovations model;
  std::vector<Matrix> deviations;
  Index depth = 0;
  Vector singular_values{};
  Vector noise{};  // RMS of the innovations.
  bool exact = false;
  Warnings warnings{};
  Warnings assumptions{};
  std::vector<Alternative> rivals{};
  bool misleading = false;
  Index undriven = 0;  // The states that an exact record needed, but that are no part of the plant.
  std::vector<Index> dead_time{};  // Of an exact plant, which has it among its states.
};

constexpr const char* kStartsAtRest = "Each experiment starts in equilibrium, at its first input.";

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

constexpr Index kFirstDepth = 8;
constexpr Index kLeastNoisyDepth = 32;
constexpr double kNoisySurplus = 3;  // Windows for each value in one, for a regression on noise.

// What deepening the window led to: an exact behavior, a refusal, or neither, which means noise.
struct Deepening {
  std::optional<Estimate> exact{};
  Failure refusal{};
  Index depth = 0;       // For a noisy record, the depth that its regressions need.
  Index excitation = 0;  // The depth to which the input was seen to be persistently exciting.
  bool starved = false;  // That is less than the window had.
};
Deepening deepen(Source& source, const PlantOptions& options);

// `extended` is the source, or the same with the rest before its experiments written out.
Result<Estimate> estimate_noisy(Source& source, Source& extended, Index depth, Setup setup,
                                const PlantOptions& options, Diagnostics& diagnostics);

// The route through prediction errors, from regressions of this depth.
Result<Estimate> estimate_by_prediction(Source& source, Index depth, const PlantOptions& options,
                                        Diagnostics& diagnostics);

Error no_response(const PlantOptions& options);

}  // namespace dissipa
