// The frequency response that a record shows by itself, without a model.
//
// A transient that starts at rest and settles gives it as the ratio of the transforms of the
// signals' differences, and whole periods of one input as the ratio at each excited line. In any
// other record the lines near a frequency obey
//     D(x) Y = N(x) U + T(x),    D(0) = 1,
// with x the distance from it, D, N and T short polynomials, and T the leakage of each experiment.
// The response there is N(0). D = 1 is the local polynomial method, and a free D the local rational
// one, which follows a sharp resonance but is biased by noise.
#pragma once

#include <vector>

#include "record/record.hpp"

namespace dissipa {

struct MeasuredLine {
  double frequency;     // In rad/sample.
  ComplexMatrix value;  // Outputs x inputs, in the caller's units.
  Matrix deviation;     // The RMS size of each entry's complex error.
};

// The excited lines, ascending: at most half the longest experiment's samples, plus one.
// `reference` is as in PlantOptions, and may be null. `rest` says that each experiment starts in
// equilibrium.
Result<std::vector<MeasuredLine>> measured_response(const Record& record, const Record* reference,
                                                    bool rest);

}  // namespace dissipa
