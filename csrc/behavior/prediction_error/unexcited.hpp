// What a fit by prediction errors may claim in bands that the input leaves unexcited.
#pragma once

#include <optional>

#include "behavior/prediction_error/residuals.hpp"

namespace dissipa {

// The model with its lightly damped poles in those bands damped well; none if it has no such pole.
std::optional<Innovations> without_unseen_resonances(const Innovations& model,
                                                     const std::vector<Band>& bands);

// A fit is free to put any peak where the input has no power, and does so with poles that only
// its noise model needs. This draws the response there below the size it has elsewhere, unless
// the record objects: a peak that the excited frequencies really show stays. Returns the
// information that this assumption adds on the parameters; empty if the model was left alone.
Matrix remove_invented_peaks(Innovations& model, const std::vector<Band>& bands,
                             const Pieces& pieces);

}  // namespace dissipa
