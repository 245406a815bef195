// With a feedthrough in both plant and controller, noise reaches the input within the sample, and
// biases the plant's feedthrough by up to the noise's share of the output's innovation. No fit can
// see that, so it becomes one more deviation, along which the other coefficients follow.
#pragma once

#include "behavior/estimate.hpp"
#include "behavior/survivors/finding.hpp"

namespace dissipa {

// One share for each input; zero where the input is known to owe nothing to the noise.
void allow_for_algebraic_loop(const std::vector<double>& noise_shares, Estimate& estimate);

// The same where the input follows the output, or is at least more than faintly correlated with
// the errors before it. Needs the estimate's noise.
void allow_for_algebraic_loop(const Finding& finding, bool feedback, Estimate& estimate);

}  // namespace dissipa
