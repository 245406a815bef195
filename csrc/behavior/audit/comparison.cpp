#include "behavior/audit/comparison.hpp"

#include <algorithm>
#include <cmath>

#include "behavior/audit/thresholds.hpp"

namespace dissipa::audit {

void compare(std::vector<WitnessLine>& lines, const std::vector<ComplexMatrix>& responses,
             const std::vector<Band>& unexcited, const Matrix& refuted) {
  std::vector<WitnessLine> kept;
  std::vector<Matrix> distances;  // In deviations, beyond what is negligible.
  for (std::size_t k = 0; k < lines.size(); ++k) {
    WitnessLine& line = lines[k];
    if (in_bands(unexcited, line.frequency) || !line.difference.allFinite() ||
        !line.deviation.allFinite() || !responses[k].allFinite())
      continue;
    Matrix sizes = responses[k].cwiseAbs();
    sizes = sizes.cwiseMax(kCrosstalk * sizes.rowwise().maxCoeff().replicate(1, sizes.cols()));
    distances.emplace_back(
        (line.difference.cwiseAbs() - kNegligible * sizes).cwiseQuotient(line.deviation));
    line.contradicts = refuted.array().abs() > kNegligible * sizes.array();
    kept.push_back(std::move(line));
  }
  lines = std::move(kept);
  for (Index path = 0; path < refuted.size(); ++path) {
    for (std::size_t first = 0, end = 0; first < lines.size(); first = ++end) {
      bool counts = false;
      for (; end < lines.size() && distances[end](path) > kBandEdge; ++end)
        counts = counts || distances[end](path) > kBeyondChance;
      for (std::size_t k = first; counts && k < end; ++k) lines[k].contradicts(path) = true;
    }
  }
}

std::vector<Contradiction> contradictions_of(const std::vector<WitnessLine>& lines) {
  std::vector<Contradiction> found;
  if (lines.empty()) return found;
  const auto halfway = [&](std::size_t k, std::size_t next) {
    return (lines[k].frequency + lines[next < lines.size() ? next : k].frequency) / 2;
  };
  for (Index output = 0; output < lines[0].contradicts.rows(); ++output) {
    for (Index input = 0; input < lines[0].contradicts.cols(); ++input) {
      std::vector<Band> bands;
      for (std::size_t k = 0; k < lines.size(); ++k) {
        if (lines[k].contradicts(output, input))
          add_band(bands, {halfway(k, k > 0 ? k - 1 : k), halfway(k, k + 1)});
      }
      for (const Band& band : bands) found.push_back({output, input, band});
    }
  }
  return found;
}

std::vector<WitnessLine> thinned(std::vector<WitnessLine> lines) {
  constexpr std::size_t kMostLines = 1024;
  const std::size_t group = lines.size() / kMostLines + 1;
  const auto weight = [](const WitnessLine& line) {
    return line.contradicts.select(line.difference.cwiseAbs2(), 0.0).sum();
  };
  std::vector<WitnessLine> kept;
  for (std::size_t k = 0; k < lines.size(); ++k) {
    // The lowest lines of an even grid lie octaves apart.
    if (k % group == 0 || k < kMostLines / 8) {
      kept.push_back(std::move(lines[k]));
    } else if (weight(lines[k]) > weight(kept.back())) {
      kept.back() = std::move(lines[k]);
    }
  }
  return kept;
}

}  // namespace dissipa::audit
