// The witness of a record in time: an ARX model, of a plant's errors or of a recorder's summary.
#pragma once

#include <optional>

#include "behavior/audit/arx.hpp"
#include "behavior/audit/errors.hpp"
#include "behavior/audit/jumps.hpp"
#include "behavior/source.hpp"
#include "model/testimony.hpp"

namespace dissipa::audit {

// The record as it was given, in the source's scaled units. Of a very long one it is the liveliest
// part, so that the audit stays a small share of the time.
struct Evidence {
  Evidence(const Source& whole, const Record* outside, bool from_rest);

  const Source& source;
  const Record* reference;  // See PlantOptions.
  bool rest;                // Each experiment starts in equilibrium.
  std::vector<Stretch> parts;
  Index samples = 0, longest = 0;  // Of all the parts, and of one.
};

// The channels of these products are the inputs, the plant's errors, and any reference.
struct Errors {
  System filter;
  Products products;
  Jumps jumps;
  Matrix start{};     // The first samples of those channels, in the longest part.
  bool rest = false;  // That starts in equilibrium.
};
Errors errors_of(const Evidence& evidence, const Suspect& plant);

// Ascending from `lowest` to pi. It resolves all that the basis does.
std::vector<double> grid_for(const Basis& basis, double lowest);

// The plant's response, with its dead times.
std::vector<ComplexMatrix> responses_of(const Suspect& plant,
                                        const std::vector<WitnessLine>& lines);

struct Witness {
  std::vector<WitnessLine> lines;  // At the grid, and at the plant's and the witness's resonances.
  // A ratio's deviation depends on its size. The lines have that at the witness (Wald), and this is
  // that at the plant (Anderson and Rubin, 1949). Either may be far too small where the witness is
  // vague.
  std::vector<Matrix> at_plant;
  Vector noise;  // The RMS of each output that it leaves unexplained.
};

// `feedthrough` is what the witness takes the real plant's to be. A reference makes that needless:
// the witness is then the ratio of the responses to it, which neither feedback nor noise on the
// input biases. None if the record is too short.
std::optional<Witness> witness_of(const Errors& errors, const Suspect& plant,
                                  const Matrix& feedthrough, const std::vector<double>& grid);
std::optional<Witness> witness_of(const Products& summary, const Suspect& plant,
                                  const Matrix& feedthrough, const std::vector<double>& grid);

}  // namespace dissipa::audit
