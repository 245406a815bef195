// From a measured response to the candidates that survive, by the contest that records have.
#pragma once

#include "behavior/response/given.hpp"
#include "behavior/survivors/finding.hpp"

namespace dissipa {

struct ResponseFinding {
  // Its outliers are single lines that stray from all the others: by input, and number of the line.
  Finding finding;
  bool reversed;  // A stable plant fits with the sign of the phase reversed.
};

ResponseFinding survivors_of_response(const ScaledResponse& response, const PlantOptions& options);

}  // namespace dissipa
