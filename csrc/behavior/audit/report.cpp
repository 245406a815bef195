#include "behavior/audit/report.hpp"

#include <algorithm>

#include "base/random.hpp"

namespace dissipa::audit {
namespace {

// The first few, or else their span.
std::string bands_text(const std::vector<Band>& bands, double sample_time) {
  constexpr std::size_t kMostNamed = 2;
  if (bands.size() > kMostNamed) {
    return format("in %zu bands %s", bands.size(),
                  band_text({bands.front().low, bands.back().high}, sample_time).c_str());
  }
  std::string text;
  for (const Band& band : bands)
    text += (text.empty() ? "" : " and ") + band_text(band, sample_time);
  return text;
}

}  // namespace

void report_contradictions(double sample_time, Plant& plant) {
  constexpr Index kMostPaths = 4;
  const std::vector<Contradiction>& all = plant.diagnostics.contradicted;
  std::string named;
  Index paths = 0;
  for (auto first = all.begin(), end = first; first != all.end(); first = end) {
    std::vector<Band> bands;
    for (; end != all.end() && end->output == first->output && end->input == first->input; ++end)
      bands.push_back(end->band);
    if (++paths > kMostPaths) continue;
    named += format("%sinput %td to output %td, %s", paths > 1 ? "; " : "", first->input,
                    first->output, bands_text(bands, sample_time).c_str());
  }
  if (paths > kMostPaths) named += format("; and %td more paths", paths - kMostPaths);
  plant.warnings.push_back(
      {NoteCode::kContradicted,
       format("The record contradicts the fitted plant: %s (channels counted from 0). A figure "
              "that depends on those frequencies gets a wider interval and no verdict. Leave "
              "out any order or depth, or record again with more power there.",
              named.c_str())});
}

void report_controller(const std::vector<Band>& bands, bool throughout, double sample_time,
                       Plant& plant) {
  const char* what = plant.system.inputs() > 1 ? "some direction of the inputs" : "the input";
  plant.warnings.push_back(
      {NoteCode::kShowsController,
       format("Nothing from outside the loop excites %s %s. There the record shows the "
              "controller and not the plant, so %s. Record again with a test signal or abrupt "
              "set-point changes in every loop.",
              what, throughout ? "at any frequency" : bands_text(bands, sample_time).c_str(),
              plant.misleading ? "no verdict is given"
                               : "a figure that depends on those frequencies gets no verdict")});
}

void report_clipping(Index input, Plant& plant) {
  plant.warnings.push_back(
      {NoteCode::kClipped,
       format("The plant does not answer the largest commands on input %td (counted from 0), so "
              "the actuator seems to clip them, and the fitted gain is too low. Give what the "
              "actuator applied, or the command clipped at its limits.",
              input)});
}

void report_lost_covariance(Plant& plant) {
  plant.misleading = true;
  for (Index output = 0; output < plant.system.outputs(); ++output) {
    for (Index input = 0; input < plant.system.inputs(); ++input)
      plant.diagnostics.contradicted.push_back({output, input, {0, kPi}});
  }
  plant.warnings.push_back(
      {NoteCode::kContradicted,
       "The record contradicts the precision that the fit claims, on every path and at all "
       "frequencies. The fit has taken a disturbance for dynamics, so no verdict is given. "
       "Give a low order, or analyse a part of the record without that disturbance."});
}

}  // namespace dissipa::audit
