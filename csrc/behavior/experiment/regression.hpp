// What long regressions on the past (ARX models) tell of a noisy record, before any state is
// chosen.
#pragma once

#include <vector>

#include "behavior/pieces.hpp"

namespace dissipa {

struct Regression {
  Index past = 0;           // The samples that help to predict the output, by Akaike's criterion.
  Matrix covariance;        // Of what they leave.
  double score_per_sample;  // Schwarz's criterion of the best regression: a mark for other models.
  Matrix coefficients;      // From a window of past + 1 samples to the error in its last outputs.
};
Regression regress(const Summary& summary, const Vector& scales);

// The longest lag, up to `lags`, at which an input is plainly still in the regression's errors;
// 0 if there is none. It finds dead time and echoes that the window is too shallow to hold.
Index unexplained_lag(const Regression& regression, const Pieces& pieces, Index inputs, Index lags);

// Whether the input follows the output's past, as it does under feedback.
bool shows_feedback(const Summary& summary, const Vector& scales);

// When an input starts to show in the outputs.
struct Onset {
  Index lag = 0;         // The first lag from 1 on with a significant coefficient.
  bool sharp = false;    // It is far above the noise there, so nothing is likely to hide before it.
  double immediate = 0;  // The share of the outputs' innovation that goes with its present value.
};
Onset onset_of(const Summary& summary, const Vector& scales, Index input, Index past);

}  // namespace dissipa
