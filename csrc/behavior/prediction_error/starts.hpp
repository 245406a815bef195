// Models from which a refinement can set off.
#pragma once

#include <optional>

#include "behavior/experiment/regression.hpp"
#include "behavior/prediction_error/subspace.hpp"

namespace dissipa {

// The subspace starts for one choice of delays.
class Starts {
 public:
  Starts(const Summary& summary, const Vector& scales, const Regression& regression,
         const Innovations& structure, Index lowest_order);

  // One with a noise model and one without, as far as the summary's depth allows.
  std::vector<Innovations> of_order(Index order);

 private:
  Innovations structure_;
  Vector noise_;
  Index free_depth_;
  std::optional<FreeResponses> free_;
  std::optional<PredictorStates> states_;
};

// Balanced truncations: one judges states by what the input does to them, and so drops those of
// the noise; the other judges them by their use to the predictor.
std::vector<Innovations> truncations(const Innovations& model, Index order);

}  // namespace dissipa
