// The audit holds a finished plant against witnesses: fits that need no search, and so have no
// local minimum. It reads the record as given, and knows nothing of how the plant was found.
//
// A witness is no answer, since it is noisy and not always stable. It can only object. Its findings
// go to the plant's testimony, its diagnostics and its warnings.
#pragma once

#include "behavior/audit/errors.hpp"
#include "behavior/plant.hpp"
#include "behavior/source.hpp"
#include "model/sizes.hpp"

namespace dissipa::audit {

// Of a record or a recorder's summary. `scaled` is the plant in the source's scaled units, with
// these deviations, and `units` take it to the user's.
void hold_against(Source& source, const Suspect& scaled, const std::vector<Matrix>& deviations,
                  const Units& units, const PlantOptions& options, Plant& plant);

// Of a measured response. Its lines come with their differences from the plant's `responses` and
// their least deviations, in scaled units.
void hold_against(std::vector<WitnessLine> lines, const std::vector<ComplexMatrix>& responses,
                  const Units& units, const PlantOptions& options, Plant& plant);

// Whether the record shows this plant's dead time: whether the plant tells more of the next output
// than a witness can from the recent past.
bool shows_dead_time(const Source& source, const Suspect& scaled, bool rest);

}  // namespace dissipa::audit
