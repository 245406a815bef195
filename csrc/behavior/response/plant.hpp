// From a measured frequency response to the plant that it shows.
#pragma once

#include "behavior/plant.hpp"
#include "behavior/response/given.hpp"

namespace dissipa {

struct ResponsePlant {
  Plant plant;
  // Those up to the Nyquist frequency, with the hold, and with the errors that the fit found.
  std::vector<MeasuredLine> lines;
};

// The options need a sample time. Their depth, rest and reference mean nothing here.
Result<ResponsePlant> identify(GivenResponse response, const PlantOptions& options);

}  // namespace dissipa
