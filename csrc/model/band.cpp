#include "model/band.hpp"

#include "base/random.hpp"
#include "base/result.hpp"

namespace dissipa {

std::vector<Band> merged(std::vector<Band> bands) {
  std::sort(bands.begin(), bands.end(), [](Band a, Band b) { return a.low < b.low; });
  std::vector<Band> apart;
  for (const Band& band : bands) {
    if (apart.empty() || band.low > apart.back().high) apart.push_back(band);
    apart.back().high = std::max(apart.back().high, band.high);
  }
  return apart;
}

std::string frequency_text(double frequency, double sample_time) {
  return sample_time > 0 ? format("%.4g Hz", frequency / (2 * kPi * sample_time))
                         : format("%.3g rad/sample", frequency);
}

std::string band_text(Band band, double sample_time) {
  const double low = sample_time > 0 ? band.low / (2 * kPi * sample_time) : band.low;
  return format(sample_time > 0 ? "from %.4g to %s" : "from %.3g to %s", low,
                frequency_text(band.high, sample_time).c_str());
}

}  // namespace dissipa
