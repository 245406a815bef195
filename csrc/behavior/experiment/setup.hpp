// How an experiment was run, as far as its signals show before any model.
#pragma once

#include "behavior/experiment/trials.hpp"
#include "behavior/plant.hpp"
#include "behavior/source.hpp"

namespace dissipa {

struct Setup {
  Trials trials;      // None if the record has no samples, or too few or too many for its lines.
  bool rest = false;  // Each trial starts in equilibrium.
  bool hits = false;  // The input is hammer hits, and was silenced between them.
  double top = 0;     // See top_of_excitation.
  Index period = 0;   // See period_of.
  bool long_record = false;  // Its lines take so long that prediction errors are tried first.
  bool feedback = false;     // The input follows the output's past.
};

// All but the feedback.
Setup survey(const Source& source, const PlantOptions& options);

// Whether nothing but the output's own noise drove the input, through a controller. The record then
// shows minus the inverse of that controller, and `plant` is what was fitted to it.
bool only_regulates(const Setup& setup, const Summary& summary, const Vector& scales,
                    const System& plant);

}  // namespace dissipa
