#pragma once

#include <algorithm>
#include <string>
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

// Adds a band that reaches at least as high as all the others, and joins those that it meets.
inline void add_band(std::vector<Band>& bands, Band band) {
  for (; !bands.empty() && bands.back().high >= band.low; bands.pop_back())
    band.low = std::min(band.low, bands.back().low);
  bands.push_back(band);
}

// The same for the band from zero to `high`, unless that is zero.
inline void add_low_band(std::vector<Band>& bands, double high) {
  if (high <= 0) return;
  for (; !bands.empty() && bands.front().low <= high; bands.erase(bands.begin()))
    high = std::max(high, bands.front().high);
  bands.insert(bands.begin(), {0, high});
}

// Ascending, and apart from each other.
std::vector<Band> merged(std::vector<Band> bands);

// For messages: in Hz, unless the sample time is zero.
std::string frequency_text(double frequency, double sample_time);
std::string band_text(Band band, double sample_time);

}  // namespace dissipa
