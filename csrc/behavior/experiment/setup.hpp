// How an experiment was run, as far as its signals show before any model.
#pragma once

#include "behavior/experiment/spikes.hpp"
#include "behavior/plant.hpp"
#include "behavior/source.hpp"

namespace dissipa {

struct Setup {
  Trials trials;        // None if the record has no samples, or too few or too many for its lines.
  bool rest = false;    // Each trial starts in equilibrium.
  bool hits = false;    // The input is hammer hits, and was silenced between them.
  double top = 0;       // See top_of_excitation.
  Index period = 0;     // See period_of.
  double overwork = 0;  // Its lines' usual work over kSearchWork; 0 where only they will do.
  std::vector<Outlier> spikes{};    // They are no longer in the trials.
  std::vector<Outlier> glitches{};  // Nor are these spikes of the inputs.
  Vector input_errors{};            // See baselines.hpp.
  bool feedback = false;            // The input follows the output's past.
};

// All but the feedback. With `pulses`, spikes of the inputs are real.
Setup survey(const Source& source, const PlantOptions& options, bool pulses = false);

}  // namespace dissipa
