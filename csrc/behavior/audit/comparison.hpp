// Where a witness contradicts a plant, path by path.
#pragma once

#include <vector>

#include "behavior/diagnostics.hpp"
#include "model/testimony.hpp"

namespace dissipa::audit {

// Marks the entries of the lines that contradict the plant's `responses`. A band counts if it has a
// line beyond chance. So does every line at which `refuted`, a known error of the plant's
// feedthrough, is not negligible. Lines within `unexcited`, or without a finite value, are dropped
// first.
void compare(std::vector<WitnessLine>& lines, const std::vector<ComplexMatrix>& responses,
             const std::vector<Band>& unexcited, const Matrix& refuted);

// The bands of the marks, by path. Each reaches halfway to the next line.
std::vector<Contradiction> contradictions_of(const std::vector<WitnessLine>& lines);

// No more lines than an analysis can weigh quickly: of each group, the one that differs most.
std::vector<WitnessLine> thinned(std::vector<WitnessLine> lines);

}  // namespace dissipa::audit
