// Single samples that stand far out of a smooth output. They are found before any model, since a
// model would take one that follows a step for a part of the response.
#pragma once

#include "behavior/experiment/trials.hpp"

namespace dissipa {

// Standard deviations. The errors of a nonlinear plant have tails that reach nearly so far.
constexpr double kFarOut = 10;

struct Outlier {
  double size;  // In standard deviations.
  Index experiment, row;
};

// The median of the values within `reach` of t, without that at t.
double median_around(const Vector& values, Index t, Index reach);

// The least excess of a sample that matters: more than a flickering last bit, and than 1 % of the
// range.
double least_spike(const Vector& signal, const Vector& excess);

// Replaces each spike by the mean of its neighbours, unless the input has spikes that may cause it.
std::vector<Outlier> remove_spikes(Trials& trials);

// The same for an input that has other moves. Only a fit can tell whether they were real pulses.
std::vector<Outlier> remove_input_glitches(Trials& trials);

}  // namespace dissipa
