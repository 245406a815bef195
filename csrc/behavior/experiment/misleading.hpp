// Records that show something else than the plant, and fit a model all the same.
#pragma once

#include "behavior/experiment/setup.hpp"

namespace dissipa {

// A step response that is rounded to a grid ends on one level, and a long chain of delays then
// reproduces it exactly. `states` are the exact model's, apart from its dead time.
bool mimics_rounding(const Source& source, Index states);

// Whether this plant is minus the inverse of a controller with an integrator. Under such a
// controller, u = K (r - y) is an exact law of the record, whatever the plant and its noise.
// Under any other it is one too, if the record needed a chain of `undriven` states for a set-point
// step.
bool inverts_a_controller(const System& plant, Index undriven);

// Whether the input could be what a controller made of noise: it is neither white, nor foretold by
// its own past as a sweep is, nor held between its moves.
bool is_computed(Source& source);

// Whether nothing but the output's own noise drove the input, through a controller. The record then
// shows minus the inverse of that controller, and `plant` is what was fitted to it.
bool only_regulates(const Setup& setup, const Summary& summary, const Vector& scales,
                    const System& plant);

// Whether an output takes so few values that it shows its converter, and hardly the plant.
bool barely_moves(const Trials& trials);

}  // namespace dissipa
