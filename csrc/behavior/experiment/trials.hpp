// The experiments of a record in memory, and what their signals show of how they were run.
#pragma once

#include <vector>

#include "record/record.hpp"

namespace dissipa {

// One experiment in scaled units, with one column a channel.
struct Trial {
  Matrix u, y;
  Stretch where;
  Vector zeros{};  // Where each channel as given reads 0, inputs first.

  Index samples() const { return u.rows(); }
};
using Trials = std::vector<Trial>;

// Shorter experiments have too few lines to tell anything by.
constexpr Index kShortestTrial = 16;

// All of the record's experiments but those that are too short.
Trials trials_of(const Record& record, const Vector& scales);
Index longest_of(const Trials& trials);
Index samples_of(const Trials& trials);

// The samples before any input leaves its first value.
Index dwell_of(const Trial& trial);

// Whether the inputs make most of their way in a few moves, as steps and hits do.
bool are_sparse(const Trials& trials);
// Whether they are just a handful of steps or ramps.
bool are_transients(const Trials& trials);

// Steps and binary signals stay put between their moves. A controller's output never does.
bool holds_levels(const Trials& trials);

// Whether each experiment looks as if it began in equilibrium: the input waits, or sets off
// smoothly, and the output stands still until then.
bool start_quietly(const Trials& trials);

// Whether the input goes on moving after the start. If not, its effect is that of an initial state,
// and only the assumption of rest tells the two apart.
bool keep_moving(const Trials& trials);

// The longest time within which an input does not repeat itself.
Index period_of(const Trials& trials);

// The samples of an experiment, with `count` copies of its first one before them.
Trial with_rest_before(const Trial& trial, Index count);

// A record that reads these trials in place.
Result<Record> record_of(const Trials& trials);

// For each column, the sum of its squared distances from its mean.
Vector variation_of(const Matrix& signals);

// An output that a converter's steps hold still nearly all the time, with no noise to stir it. Its
// errors are one for each step, however many samples there are.
struct Staircase {
  double samples = 1;  // For each step.
  double step = 0;     // Over the output's range.
};
Staircase staircase_of(const Trials& trials, Index output);

// The least distance between two successive samples that differ: a converter's step, if any.
double finest_step(const Vector& signal);

constexpr double kBeyondNoise = 5;  // Standard deviations that noise does not reach.

Vector differences_of(const Vector& signal);
// From second differences, to which a smooth signal and a few steps add nothing.
double noise_on(const Vector& signal);

constexpr double kNormalQuartile = 0.6745;
// The median of the magnitudes, as the standard deviation of normal noise.
double robust_spread(Vector values);
double median_of(Vector values);

}  // namespace dissipa
