#include "behavior/audit/controller.hpp"

#include <algorithm>
#include <iterator>

#include "behavior/audit/report.hpp"
#include "behavior/audit/thresholds.hpp"

namespace dissipa::audit {

Feedthrough feedthrough_shown(const Suspect& plant, const Jumps& jumps, const JointModel& joint,
                              bool closed, const PlantOptions& options) {
  const Matrix own = feedthrough_of(plant);
  const auto [change, deviation] = jumps.answer();
  const Paths refuted =
      change.array().abs() > kBeyondChance * deviation.array() + kNegligible * own.array().abs();
  const Paths shown = (own + change).array().abs() > kBeyondChance * deviation.array();
  if (refuted.any()) return {shown.select(own + change, 0.0), refuted.select(change, 0.0)};
  if (options.feedthrough || !own.any()) return {own, 0 * own};
  closed = closed || joint.suggests_feedback(plant.system);
  const Matrix left = joint.without_controllers(own, closed);
  const Matrix taken = shown.select(left, closed ? joint.credible(plant.system, left) : left);
  return {jumps.held().transpose().replicate(own.rows(), 1).select(own, taken), 0 * own};
}

std::vector<Band> unconfirmed(std::vector<Band> bands, const Suspect& plant,
                              const Witness& witness) {
  const auto is_confirmed = [&](Band band) {
    std::vector<WitnessLine> lines;
    std::copy_if(witness.lines.begin(), witness.lines.end(), std::back_inserter(lines),
                 [&](const WitnessLine& line) { return in_bands({band}, line.frequency); });
    const std::vector<ComplexMatrix> responses = responses_of(plant, lines);
    std::size_t confirmed = 0;
    for (std::size_t k = 0; k < lines.size(); ++k) {
      const Vector errors =
          lines[k].difference.cwiseAbs().cwiseMax(lines[k].deviation).rowwise().norm();
      confirmed +=
          (errors.array() < kConfirmed * responses[k].rowwise().norm().array()).all() ? 1 : 0;
    }
    return 3 * confirmed > lines.size();
  };
  bands.erase(std::remove_if(bands.begin(), bands.end(), is_confirmed), bands.end());
  return bands;
}

bool allow_for_controller(std::vector<Band> bands, const std::vector<double>& grid, bool in_doubt,
                          const PlantOptions& options, Plant& plant) {
  constexpr double kThroughout = 0.9;  // Of the lines.
  const auto within = std::count_if(grid.begin(), grid.end(),
                                    [&](double frequency) { return in_bands(bands, frequency); });
  const bool known = has_any(plant.warnings, {NoteCode::kShowsController});
  const bool throughout = known || real(within) > kThroughout * static_cast<double>(grid.size());
  std::vector<Band>& unexcited = plant.diagnostics.unexcited;
  const auto is_needless = [&](Band band) {
    return band.high - band.low < kNarrowestBand || in_bands(unexcited, (band.low + band.high) / 2);
  };
  if (!throughout)
    bands.erase(std::remove_if(bands.begin(), bands.end(), is_needless), bands.end());
  if (throughout || (in_doubt && !bands.empty())) {
    plant.misleading = true;
    plant.system.d.setZero();  // It would make the loop under that controller ill-posed.
  }
  if (known || bands.empty()) return throughout;
  plant.testimony.controller_bands = bands;
  unexcited.insert(unexcited.end(), bands.begin(), bands.end());
  unexcited = merged(unexcited);
  report_controller(bands, throughout, options.sample_time, plant);
  return throughout;
}

}  // namespace dissipa::audit
