// The Gauss-Newton equations of the prediction errors.
#pragma once

#include "behavior/pieces.hpp"
#include "behavior/prediction_error/parameters.hpp"

namespace dissipa {

// With J the whitened errors' Jacobian: half the cost's gradient, J'e, and the information, J'J.
struct NormalEquations {
  Vector gradient;
  Matrix information;
  Matrix by_run{};  // The gradient's terms, one column for each of the pieces' runs.
};

// The gradient is exact, from an adjoint pass. The information is summed over about `samples`
// samples, spread over the pieces; initial states and offsets are eliminated from it.
NormalEquations normal_equations(const Innovations& model, const Pieces& pieces, Index samples);

}  // namespace dissipa
