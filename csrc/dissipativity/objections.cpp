#include "dissipativity/objections.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "linalg/decompositions.hpp"
#include "linalg/real_form.hpp"
#include "model/sizes.hpp"

namespace dissipa {
namespace {

// A bound that all lines have to keep takes this many deviations, since one of them is the
// luckiest.
constexpr double kForAllLines = 3;
// A loop feels a change of its plant that moves its return difference by this share.
constexpr double kFelt = 0.25;

ComplexMatrix contradicted_part(const WitnessLine& line) {
  return line.contradicts.select(line.difference, Complex(0));
}

// The inverse of the return difference, at the blocks' outputs.
ComplexMatrix sensitivity_of(const ComplexMatrix& open, const ComplexMatrix& feedback) {
  return complex_inverse(ComplexMatrix::Identity(open.rows(), open.rows()) -
                         open.lazyProduct(feedback));
}

}  // namespace

Objections::Objections(const Network& network, bool all) : network_(network) {
  const std::vector<Block>& blocks = network.blocks();
  const auto speaks = [all](const Block& block) {
    return all ? !block.testimony.lines.empty() : block.testimony.contradicts();
  };
  if (std::none_of(blocks.begin(), blocks.end(), [&](const Block& block) {
        return speaks(block) || !block.testimony.controller_bands.empty();
      }))
    return;
  for (const Block& block : blocks) responses_.emplace_back(with_scaled_states(block.system));
  for (std::size_t k = 0; k < blocks.size(); ++k) {
    if (network.first_of_same_plant(k) < k || !speaks(blocks[k])) continue;
    for (const WitnessLine& witness : blocks[k].testimony.lines) {
      ComplexMatrix open = open_at(witness.frequency);
      if (open.allFinite() && !interrupted()) lines_.push_back({&witness, k, std::move(open)});
    }
  }
}

ComplexMatrix Objections::open_at(double frequency) const {
  const Matrix& feedback = network_.wiring().feedback;
  ComplexMatrix open = ComplexMatrix::Zero(feedback.cols(), feedback.rows());
  Index row = 0;
  Index column = 0;
  for (FrequencyResponse& response : responses_) {
    const ComplexMatrix& own = response.at(frequency);
    open.block(row, column, own.rows(), own.cols()) = own;
    row += own.rows();
    column += own.cols();
  }
  return open;
}

ComplexMatrix Objections::placed(std::size_t block, const ComplexMatrix& change) const {
  const Matrix& feedback = network_.wiring().feedback;
  ComplexMatrix all = ComplexMatrix::Zero(feedback.cols(), feedback.rows());
  Index row = 0;
  Index column = 0;
  for (std::size_t k = 0; k < network_.blocks().size(); ++k) {
    const System& system = network_.blocks()[k].system;
    if (network_.first_of_same_plant(k) == block)
      all.block(row, column, change.rows(), change.cols()) = change;
    row += system.outputs();
    column += system.inputs();
  }
  return all;
}

// From a signal added to the blocks' outputs, round the loop, to their inputs.
ComplexMatrix Objections::return_of(const ComplexMatrix& open) const {
  const ComplexMatrix feedback = network_.wiring().feedback.cast<Complex>();
  return feedback.lazyProduct(sensitivity_of(open, feedback));
}

ComplexMatrix Objections::closed(const ComplexMatrix& open) const {
  const auto& [feedback, entry, exit, direct] = network_.wiring();
  const ComplexMatrix sensitivity = sensitivity_of(open, feedback.cast<Complex>());
  const ComplexMatrix driven = open.lazyProduct(entry.cast<Complex>());
  const ComplexMatrix outputs = sensitivity.lazyProduct(driven);
  return exit.cast<Complex>().lazyProduct(outputs) + direct;
}

// Of the return difference, relative to itself, by this change of the line's plant.
double Objections::largest_move(const Line& line, const ComplexMatrix& change) const {
  const ComplexMatrix move = placed(line.block, change).lazyProduct(return_of(line.open));
  return move.allFinite() ? spectral_radius(real_form(move)) : kInfinity;
}

// The same for errors of these sizes, whatever their phases.
double Objections::largest_error(const Line& line, const Matrix& sizes) const {
  const Matrix move =
      times(placed(line.block, sizes.cast<Complex>()).real(), return_of(line.open).cwiseAbs());
  return move.allFinite() ? spectral_radius(move) : kInfinity;
}

bool Objections::dispute_instability(const Network& network, const ClosedLoop& loop) {
  const Objections all(network, true);
  if (all.lines_.empty()) return false;
  // Some witness has to show its plant at all, at the frequencies that the loop grows at or below
  // them.
  constexpr double kOverFirstLine = 3;  // That line itself is vague in most records.
  double reach = kOverFirstLine * all.lines_.front().witness->frequency;
  for (const Complex& pole : loop.poles) {
    if (std::abs(pole) >= 1 - kStabilityMargin)
      reach = std::max(reach, 2 * std::abs(std::log(pole)));
  }
  if (std::none_of(all.lines_.begin(), all.lines_.end(), [&](const Line& line) {
        const double frequency = line.witness->frequency;
        return frequency <= reach && (line.witness->deviation.array() <
                                      all.responses_[line.block].at(frequency).array().abs())
                                         .any();
      }))
    return true;
  return std::any_of(all.lines_.begin(), all.lines_.end(), [&](const Line& line) {
    const auto& [frequency, difference, deviation, contradicts] = *line.witness;
    const Paths differs = difference.array().abs() > kForAllLines * deviation.array();
    return differs.any() && all.largest_move(line, differs.select(difference, Complex(0))) > kFelt;
  });
}

double Objections::vagueness_at_bandwidth(const Network& network) {
  const Objections all(network, true);
  std::vector<double> vagueness(network.blocks().size(), 0);
  for (const Line& line : all.lines_) {
    if (all.largest_move(line, all.responses_[line.block].at(line.witness->frequency)) >= 0.5)
      vagueness[line.block] = all.largest_error(line, line.witness->deviation);
  }
  return *std::max_element(vagueness.begin(), vagueness.end());
}

// The witness's return difference is the estimate's times I - change * return. While the
// eigenvalues of that factor keep to the right half-plane, the two encircle the origin equally
// often.
bool Objections::upset(bool stable) const {
  // An unstable pole may hide behind a zero, where no witness can vouch for it.
  for (const Block& block : network_.blocks()) {
    if (!stable && block.testimony.contradicts() &&
        spectral_radius(block.system.a) >= 1 - kStabilityMargin)
      return true;
  }
  return std::any_of(lines_.begin(), lines_.end(), [&](const Line& line) {
    const WitnessLine& witness = *line.witness;
    if (!witness.contradicts.any()) return false;
    if (!stable) return largest_move(line, contradicted_part(witness)) > kFelt;
    const ComplexMatrix around = return_of(line.open);
    if (!around.allFinite()) return true;
    const ComplexMatrix change = placed(line.block, contradicted_part(witness));
    const Eigen::ArrayXcd moves = eigenvalues(real_form(change.lazyProduct(around)));
    return moves.real().maxCoeff() +
               largest_error(line, witness.contradicts.select(witness.deviation, 0.0)) >=
           1;
  });
}

bool Objections::rests_on_a_controller_band() const {
  constexpr Index kLines = 32;
  constexpr double kLowest = 1e-3;  // Of a band that starts at zero, beside its end.
  for (std::size_t k = 0; k < network_.blocks().size(); ++k) {
    for (const auto& [low, high] : network_.blocks()[k].testimony.controller_bands) {
      const Eigen::ArrayXd logarithms = Eigen::ArrayXd::LinSpaced(
          kLines, std::log(std::max(low, kLowest * high)), std::log(high));
      for (const double logarithm : logarithms) {
        const double frequency = std::exp(logarithm);
        const ComplexMatrix around = return_of(open_at(frequency));
        const ComplexMatrix whole =
            placed(network_.first_of_same_plant(k), responses_[k].at(frequency));
        // An error as large as the response itself would then cross the boundary.
        if (around.allFinite() && spectral_radius(real_form(whole.lazyProduct(around))) >= 1)
          return true;
      }
    }
  }
  return false;
}

std::vector<Band> Objections::bands() const {
  std::vector<Band> all;
  for (std::size_t k = 0; k < lines_.size(); ++k) {
    const double here = lines_[k].witness->frequency;
    const auto halfway = [&](std::size_t next) {
      const bool own = next < lines_.size() && lines_[next].block == lines_[k].block;
      return own ? (here + lines_[next].witness->frequency) / 2 : here;
    };
    const ComplexMatrix change = placed(lines_[k].block, contradicted_part(*lines_[k].witness));
    if (closed(lines_[k].open + change) != closed(lines_[k].open))
      all.push_back({halfway(k > 0 ? k - 1 : k), halfway(k + 1)});
  }
  return merged(std::move(all));
}

double Objections::relative_change() const {
  Eigen::ArrayXd peaks = Eigen::ArrayXd::Zero(network_.outputs());
  Eigen::ArrayXd changes = peaks;
  for (const Line& line : lines_) {
    const ComplexMatrix own = closed(line.open);
    const ComplexMatrix other =
        closed(line.open + placed(line.block, contradicted_part(*line.witness)));
    if (!own.allFinite() || !other.allFinite()) return kInfinity;
    peaks = peaks.max(own.rowwise().norm().array());
    changes = changes.max((other - own).rowwise().norm().array());
  }
  return (changes > 0).select(changes / peaks, 0.0).maxCoeff();
}

// The figure with the witness in the plant's place, and at `reach` deviations from there.
Objections::Spread Objections::spread_of(const Line& line, const SteadyFigure& figure,
                                         bool all_paths, double reach) const {
  constexpr double kStep = 1e-3;
  const WitnessLine& witness = *line.witness;
  const ComplexMatrix centre = all_paths ? witness.difference : contradicted_part(witness);
  const auto with = [&](const ComplexMatrix& errors) {
    const ComplexMatrix response =
        closed(line.open +
               placed(line.block, centre + errors.cwiseProduct(witness.deviation.cast<Complex>())));
    return response.allFinite() ? figure(response) : kInfinity;
  };
  const ComplexMatrix none = 0 * centre;
  const double here = with(none);
  ComplexMatrix slopes = none;
  for (Index path = 0; path < centre.size() && !interrupted(); ++path) {
    if (!all_paths && !witness.contradicts(path)) continue;
    for (const Complex part : {Complex(1, 0), Complex(0, 1)}) {
      ComplexMatrix step = none;
      step(path) = kStep * part;
      slopes(path) += part * (with(step) - here) / kStep;
    }
  }
  const double slope = slopes.norm();
  if (!std::isfinite(slope)) return {here, -kInfinity, kInfinity};
  if (slope == 0) return {here, here, here};
  return {here, here - reach * slope, std::max(here + reach * slope, with(reach / slope * slopes))};
}

// Figures are turned so that the large ones are bad.
Objections::Weight Objections::weigh(const Question& question, const Least& least, Interval own,
                                     double quantile, bool upset) const {
  const double sign = question.is_gain ? 1 : -1;
  const auto turned = [&](Interval range) {
    return sign > 0 ? range : Interval{-range.high, -range.low};
  };
  const SteadyFigure badness = [&](const ComplexMatrix& response) {
    return sign * question.steady(response);
  };
  const double value = sign * least.value;
  const Interval allowed = turned(own);
  const double idle = badness(ComplexMatrix::Zero(network_.outputs(), network_.inputs()));
  // The part of a figure that the response makes: a generous limit does not hide it in a margin.
  const auto size_of = [&](double figure) {
    return std::abs(figure - (std::isfinite(idle) ? idle : 0));
  };

  double shown = -kInfinity;  // The witnesses show that the figure is at least this.
  double steady_peak = -kInfinity;
  double most = -kInfinity;
  Minimum highest{kUnknown, -kInfinity};  // The most within a deviation of a witness,
  Minimum at_peak{kUnknown, value};       // and what one makes of the estimate's worst case.
  Minimum lowest{kUnknown, value};  // The same for the lines on which the optimistic end may rest.
  double nearest = kInfinity;
  for (const Line& line : lines_) {
    const double frequency = line.witness->frequency;
    const ComplexMatrix response = closed(line.open);
    if (!in_bands({question.band}, frequency) || !response.allFinite() || interrupted()) continue;
    const double mine = badness(response);
    shown = std::max(shown, spread_of(line, badness, true, kForAllLines).least);
    steady_peak = std::max(steady_peak, mine);
    const double distance =
        std::isnan(least.frequency) ? -mine : std::abs(frequency - least.frequency);
    const bool is_peak = distance < nearest;
    if (is_peak) std::tie(nearest, at_peak) = std::pair(distance, Minimum{frequency, value});
    if (!line.witness->contradicts.any() || !std::isfinite(mine)) continue;
    const Spread spread = spread_of(line, badness, false, quantile);
    // A finite horizon sees only a part of a slow sine, and falls short of the steady figure.
    const double seen = frequency * question.horizon < 1 ? frequency * question.horizon : 1;
    const double base = std::min(mine, value);
    const double change = seen * (spread.centre - mine);
    const double plausible = base + change + seen * (spread.most - spread.centre) / quantile;
    if (plausible > highest.value) highest = {frequency, plausible};
    most = std::max(most, base + seen * (spread.most - base));
    if (mine >= allowed.low && base + change < lowest.value) lowest = {frequency, base + change};
    if (is_peak && std::isfinite(value))
      at_peak.value += change * std::max(size_of(value) / size_of(mine), 1.0);
  }
  // A witness has a bias of its own.
  if (std::isfinite(shown)) shown -= kPracticallySame * size_of(shown);
  if (std::isfinite(most)) most += kPracticallySame * size_of(most);
  if (question.horizon < kInfinity) shown -= std::max(steady_peak - value, 0.0);
  if (question.is_gain) shown = std::max(shown, 0.0);
  if (lowest.value < at_peak.value) at_peak = lowest;
  at_peak.value = std::max(at_peak.value, shown);

  const double tolerance = kPracticallySame * size_of(value);
  std::optional<double> decisive;
  if (at_peak.value < allowed.low - tolerance) decisive = at_peak.position;
  if (highest.value > std::min(allowed.high + tolerance, value + 2 * tolerance))
    decisive = highest.position;
  Interval range{std::min(allowed.low, at_peak.value), std::max(allowed.high, highest.value)};
  if (decisive || upset) range = {std::min(range.low, shown), std::max(range.high, most)};
  if (upset) range.high = kInfinity;  // Also at a finite horizon, over which the loop may grow.
  return {turned(range), decisive};
}

}  // namespace dissipa
