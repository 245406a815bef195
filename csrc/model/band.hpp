#pragma once

#include <algorithm>
#include <vector>

namespace dissipa {

// A range of frequencies, in rad/sample.
struct Band {
  double low, high;
};

inline bool in_bands(const std::vector<Band>& bands, double frequency) {
  return std::any_of(bands.begin(), bands.end(),
                     [&](Band band) { return band.low <= frequency && frequency <= band.high; });
}

}  // namespace dissipa
