#include "behavior/audit/audit.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "behavior/audit/clipping.hpp"
#include "behavior/audit/comparison.hpp"
#include "behavior/audit/controller.hpp"
#include "behavior/audit/measured.hpp"
#include "behavior/audit/report.hpp"
#include "behavior/audit/ringing.hpp"
#include "behavior/audit/thresholds.hpp"
#include "behavior/audit/witness.hpp"
#include "behavior/experiment/misleading.hpp"
#include "linalg/decompositions.hpp"
#include "model/frequency.hpp"

namespace dissipa::audit {
namespace {

// Once a path is contradicted, the deviation at the plant means nothing, and only hides how far the
// disagreement reaches. A feedthrough that was `doubted` on that path then counts as refuted.
std::vector<WitnessLine> compared(const Witness& witness, const Suspect& plant, double samples,
                                  const std::vector<Band>& unexcited, const Matrix& refuted,
                                  const Matrix& doubted) {
  const std::vector<ComplexMatrix> responses = responses_of(plant, witness.lines);
  const auto comparing = [&](const Paths& wrong) {
    std::vector<WitnessLine> lines = witness.lines;
    for (std::size_t k = 0; k < lines.size(); ++k) {
      const Matrix& own = witness.lines[k].deviation;
      lines[k].deviation = std::sqrt(1 + kFewRadians / (lines[k].frequency * samples)) *
                           wrong.select(own, own.cwiseMax(witness.at_plant[k]));
    }
    compare(lines, responses, unexcited, wrong.select(doubted, refuted));
    return lines;
  };
  Paths wrong = Paths::Constant(refuted.rows(), refuted.cols(), false);
  std::vector<WitnessLine> lines = comparing(wrong);
  for (const WitnessLine& line : lines) wrong = wrong || line.contradicts;
  return wrong.any() ? comparing(wrong) : lines;
}

void add_ringing(const Errors& errors, const Suspect& plant, const std::vector<Band>& unexcited,
                 std::vector<WitnessLine>& lines) {
  const Index inputs = plant.system.inputs();
  for (Index i = 0; i < plant.system.outputs() && !lines.empty() && !interrupted(); ++i) {
    const auto ringing =
        ringing_in(errors.start.row(inputs + i), errors.start.topRows(inputs), errors.rest);
    if (!ringing || in_bands(unexcited, ringing->frequency)) continue;
    const auto place = std::partition_point(
        lines.begin(), lines.end() - 1,
        [&](const WitnessLine& line) { return line.frequency < ringing->frequency; });
    WitnessLine line = *place;
    line.frequency = std::min(ringing->frequency, place->frequency);
    const Matrix sizes = responses_of(plant, {line})[0].row(i).cwiseAbs();
    const Paths missed =
        ringing->contradicts && ringing->difference.array().abs() > kNegligible * sizes.array();
    if (!missed.any()) continue;
    line.difference.row(i) = missed.select(ringing->difference, line.difference.row(i));
    line.deviation.row(i) = missed.select(ringing->deviation, line.deviation.row(i));
    line.contradicts.row(i) = line.contradicts.row(i) || missed;
    lines.insert(place, std::move(line));
  }
}

// For small signals the plant has more gain than was fitted: about as much as the command lost.
void allow_for_clipping(const Source& source, const Suspect& scaled, const System& filter,
                        std::vector<WitnessLine>& lines, Plant& plant) {
  for (Index input = 0; input < scaled.system.inputs() && !interrupted(); ++input) {
    const double lost = lost_to_clipping(source, scaled, filter, input, plant.diagnostics.rest);
    if (!(lost > 1 + kNegligible)) continue;
    report_clipping(input, plant);
    const std::vector<ComplexMatrix> responses = responses_of(scaled, lines);
    for (std::size_t k = 0; k < lines.size(); ++k) {
      if (lines[k].contradicts.col(input).any()) continue;
      lines[k].difference.col(input) =
          std::max(lost - 1, kLeastClippedGain) * responses[k].col(input);
      lines[k].deviation.col(input) = lines[k].difference.col(input).cwiseAbs() / 2;
      lines[k].contradicts.col(input) = true;
    }
  }
}

// Whether the plant's deviations are far below what the record can give, at the witness's best
// line. `cleaned` is the plant's noise over the witness's, which has the outliers too.
bool claims_too_much(const Suspect& plant, const std::vector<Matrix>& deviations,
                     const std::vector<WitnessLine>& lines, double cleaned) {
  const auto best = std::min_element(lines.begin(), lines.end(), [](const auto& a, const auto& b) {
    return a.deviation.norm() < b.deviation.norm();
  });
  if (best == lines.end()) return false;
  const ComplexMatrix own = FrequencyResponse(plant.system).at(best->frequency);
  const double least = kImpossiblePrecision * std::min(cleaned, 1.0) * best->deviation.minCoeff();
  return std::all_of(deviations.begin(), deviations.end(), [&](const Matrix& deviation) {
    const System moved = unpacked(packed(plant.system) + deviation, plant.system.order());
    return (FrequencyResponse(moved).at(best->frequency) - own).norm() < least;
  });
}

Index longest_experiment(const Source& source) {
  if (source.record() == nullptr) return source.samples();
  Index most = 0;
  for (const Experiment& one : source.record()->experiments()) most = std::max(most, one.samples);
  return most;
}

void note_unresolved_modes(const System& plant, Index longest, Testimony& testimony) {
  const double spacing = 2 * kPi / real(longest);
  for (const Complex& pole : eigenvalues(plant.a)) {
    const double frequency = std::abs(std::arg(pole));
    if (std::abs(1 - std::abs(pole)) * real(longest) < kUnresolvedDecay)
      testimony.unresolved.push_back(
          {std::max(frequency - spacing, 0.0), std::min(frequency + spacing, kPi)});
  }
  testimony.unresolved = merged(std::move(testimony.unresolved));
  testimony.samples = real(longest);
}

void testify(std::vector<WitnessLine> lines, const Units& units, const PlantOptions& options,
             Plant& plant) {
  plant.diagnostics.contradicted = contradictions_of(lines);
  if (!plant.diagnostics.contradicted.empty()) report_contradictions(options.sample_time, plant);
  plant.testimony.lines = thinned(std::move(lines));
  const Matrix factors = times_transposed(units.outputs, units.inputs);
  for (WitnessLine& line : plant.testimony.lines) {
    line.difference.array() *= factors.array();
    line.deviation.array() *= factors.array();
  }
}

}  // namespace

void hold_against(Source& source, const Suspect& scaled, const std::vector<Matrix>& deviations,
                  const Units& units, const PlantOptions& options, Plant& plant) {
  const bool sampled = source.record() != nullptr;
  const Matrix own = feedthrough_of(scaled);
  // An exact plant explains its whole record, but it may be the exact law of a controller.
  if (plant.exact &&
      (!own.any() || options.feedthrough == true || (sampled && !is_computed(source))))
    return;
  const Diagnostics& found = plant.diagnostics;
  const Summary& summary = source.summary(std::min(plant.depth, source.deepest(1)));
  const JointModel joint(summary, source.scales(), sampled ? kNearIntegrator : kOnIntegrator);
  if (plant.exact) {
    plant.exact = joint.without_controllers(own, false) == own;
    if (!plant.exact) allow_for_controller({{0, kPi}}, {kPi}, true, options, plant);
    return;
  }

  std::optional<Evidence> evidence;
  if (sampled) evidence.emplace(source, options.reference, found.rest);
  const Errors errors = sampled ? errors_of(*evidence, scaled)
                                : Errors{{},
                                         products_of(summary, source.scales(), summary.depth),
                                         {source.inputs(), source.outputs()}};
  if (interrupted()) return;
  const Index longest = sampled ? evidence->longest : source.samples();
  const std::vector<double> grid =
      grid_for(errors.products.basis, 1 / real(sampled ? longest : summary.depth));
  const bool closed = found.feedback || errors.jumps.from_a_controller();
  const auto [feedthrough, refuted] =
      feedthrough_shown(scaled, errors.jumps, joint, closed, options);
  const auto witness = sampled ? witness_of(errors, scaled, feedthrough, grid)
                               : witness_of(errors.products, scaled, feedthrough, grid);
  std::vector<Band> bands = joint.controller_bands(feedthrough, grid);
  if (witness && feedthrough == own) bands = unconfirmed(std::move(bands), scaled, *witness);
  if (allow_for_controller(std::move(bands), grid, feedthrough != own, options, plant)) return;
  note_unresolved_modes(scaled.system, longest_experiment(source), plant.testimony);
  if (!witness) return;

  std::vector<WitnessLine> lines =
      compared(*witness, scaled, real(longest), found.unexcited, refuted, feedthrough - own);
  const Vector noise = found.noise_level.cwiseQuotient(units.outputs);
  if (claims_too_much(scaled, deviations, lines, noise.cwiseQuotient(witness->noise).minCoeff()))
    return report_lost_covariance(plant);
  if (sampled && closed && !refuted.any())
    allow_for_clipping(source, scaled, errors.filter, lines, plant);
  if (sampled) add_ringing(errors, scaled, found.unexcited, lines);
  testify(std::move(lines), units, options, plant);
}

void hold_against(std::vector<WitnessLine> lines, const std::vector<ComplexMatrix>& responses,
                  const Units& units, const PlantOptions& options, Plant& plant) {
  weigh_lines(lines, responses);
  if (interrupted()) return;
  compare(lines, responses, {}, Matrix::Zero(responses[0].rows(), responses[0].cols()));
  allow_for_missed_peaks(lines);
  testify(std::move(lines), units, options, plant);
}

bool shows_dead_time(const Source& source, const Suspect& scaled, bool rest) {
  const Evidence evidence(source, nullptr, rest);
  const Index inputs = source.inputs();
  const Matrix none = Matrix::Zero(source.outputs(), inputs);
  const auto score_of = [&](const System& system) {
    const auto arx = Arx::of(errors_of(evidence, {system, scaled.delays}).products, {0, inputs},
                             {inputs, source.outputs()}, none);
    return arx ? arx->score() : kInfinity;
  };
  // The plant pays for its coefficients by Schwarz's criterion, and for the choice of its dead
  // time.
  const Index coefficients = scaled.system.order() * source.channels();
  const double price =
      std::log(real(source.samples())) * real(coefficients + 2) + kBeyondChance * kBeyondChance;
  return score_of(scaled.system) + price < score_of(static_gain(none));
}

}  // namespace dissipa::audit
