// From a measured response to the candidates that survive, by the contest that records have.
#pragma once

#include "behavior/response/given.hpp"
#include "behavior/survivors/finding.hpp"

namespace dissipa {

// A single line that strays from all the others, and was left out.
struct Stray {
  Index input, line;
  ComplexVector errors;  // Of each output.
};

struct ResponseFinding {
  Finding finding;
  std::vector<Stray> strays;
  bool reversed;  // A stable plant fits with the sign of the phase reversed.
};

ResponseFinding survivors_of_response(const ScaledResponse& response, const PlantOptions& options);

}  // namespace dissipa
