// The diagnostics of the route through prediction errors.
#pragma once

#include "base/note.hpp"
#include "behavior/diagnostics.hpp"
#include "behavior/prediction_error/residuals.hpp"

namespace dissipa {

// Tests the fit's errors, fills in what they show, and adds a warning for each finding.
void examine(const Fit& fit, const Pieces& pieces, Diagnostics& found, Warnings& warnings);

// Estimates the coefficients again without the last quarter of each piece, and tries them on it.
void hold_out(const Fit& fit, const Pieces& pieces, Diagnostics& found, Warnings& warnings);

}  // namespace dissipa
