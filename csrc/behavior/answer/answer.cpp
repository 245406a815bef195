#include "behavior/answer/answer.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"
#include "behavior/answer/deviations.hpp"
#include "behavior/answer/examination.hpp"
#include "behavior/answer/feedthrough.hpp"
#include "behavior/candidates/equations.hpp"
#include "behavior/survivors/friction.hpp"
#include "behavior/survivors/judgement.hpp"
#include "behavior/survivors/unseen.hpp"
#include "model/modes.hpp"

namespace dissipa {
namespace {

// A rival that is behind by more counts at no confidence below 99.9 %.
constexpr double kMostHandicap = 11;
constexpr std::size_t kMostRivals = 5;
// Experiments whose responses differ by more than this share are not repeats of one another.
constexpr double kOtherPlant = 0.05;

Alternative alternative_of(const Lines& lines, const Candidate& candidate, double handicap,
                           bool stable) {
  return {{candidate.plant, deviations_of(lines, candidate, stable), handicap}, candidate.delays};
}

// A tone takes its line whatever the plant does there, so the size of a mode that a rival puts on
// one is anyone's guess.
bool resonates_on_a_tone(const Candidate& rival, const Candidate& best) {
  constexpr double kSharp = 0.1;  // Of its frequency.
  const auto count = [&](const Candidate& candidate) {
    const Eigen::ArrayXcd poles = schur_eigenvalues(candidate.plant.a);
    const Eigen::ArrayXd widths = 1 - poles.abs();
    Index modes = 0;
    for (const double tone : best.tones)
      modes += ((poles.arg() - tone).abs() < widths && widths < kSharp * tone).count();
    return modes;
  };
  return count(rival) > count(best);
}

// A slow response crosses a converter's levels at a steady rate. Unless noise stirs it, its
// rounding is then a sawtooth, and a faint resonance fits that.
bool rings_with_the_rounding(const Finding& finding, const Candidate& rival) {
  // Errors in steps: rounding alone leaves 0.29, and noise that makes them 0.45 all but erases the
  // sawtooth. Much less is no rounding.
  constexpr double kLeastError = 0.15;
  constexpr double kMostError = 0.45;
  const Lines& lines = *finding.lines;
  const auto ringing = [](const Candidate& candidate) {
    const Eigen::ArrayXcd poles = schur_eigenvalues(candidate.plant.a);
    return (poles.arg().abs() > 1 - poles.abs()).count();
  };
  if (lines.is_response() || !are_transients(lines.trials()) ||
      ringing(rival) <= ringing(finding.best()))
    return false;
  const std::vector<Matrix> errors = errors_in_time(lines, rival);
  for (std::size_t e = 0; e < errors.size(); ++e) {
    for (Index output = 0; output < lines.outputs(); ++output) {
      const double step = finest_step(lines.trials()[e].y.col(output));
      const Vector own = finding.errors[e].col(output);
      const double root = std::sqrt(real(own.size()));
      // A slow misfit stirs nothing, so the noise is taken from the differences.
      const double noise = differences_of(own).norm() / std::sqrt(2.0) / root;
      if (own.norm() / root < kLeastError * step || noise > kMostError * step ||
          largest(errors[e].col(output) - own) > step / 2)
        return false;
    }
  }
  return true;
}

void allow_for_baselines(const Setup& setup, Estimate& estimate) {
  const Matrix whole = packed(estimate.model.plant);
  for (Index j = 0; j < setup.input_errors.size(); ++j) {
    const Index column = estimate.model.plant.order() + j;
    if (setup.input_errors(j) > 0)
      estimate.deviations.emplace_back(0 * whole).col(column) =
          setup.input_errors(j) * whole.col(column);
  }
}

void add_neighbours(const Finding& finding, bool stable, Estimate& estimate) {
  const Lines& lines = *finding.lines;
  std::vector<std::pair<double, const Candidate*>> close;
  for (const Candidate& neighbour : finding.standing.neighbours) {
    if (!neighbour.responds() || resonates_on_a_tone(neighbour, finding.best())) continue;
    const double handicap = handicap_of(lines, neighbour, finding.best());
    if (handicap < kMostHandicap && !rings_with_the_rounding(finding, neighbour))
      close.emplace_back(handicap, &neighbour);
  }
  std::stable_sort(close.begin(), close.end(), [](auto a, auto b) { return a.first < b.first; });
  // The closest of each order go first, or near-equal dead times would take all the places.
  auto firsts = close.begin();
  for (auto next = close.begin(); next != close.end(); ++next) {
    const auto same = [&](auto entry) { return entry.second->order() == next->second->order(); };
    if (std::none_of(close.begin(), firsts, same)) std::rotate(firsts++, next, next + 1);
  }
  close.resize(std::min(close.size(), kMostRivals));
  const auto known = static_cast<Index>(estimate.rivals.size());
  estimate.rivals.resize(known + close.size());
  parallel_for(static_cast<Index>(close.size()), [&](Index k) {
    if (!interrupted())
      estimate.rivals[known + k] = alternative_of(lines, *close[k].second, close[k].first, stable);
  });
}

// The record cannot tell on which side of the circle an integrator's pole lies, however sharp the
// estimate: the least misfit moves it across. So the other side is a rival.
void add_other_side(const Lines& lines, Estimate& estimate) {
  Alternative other{{estimate.model.plant, {}, 0}, estimate.model.delays};
  const ComplexVector poles = schur_eigenvalues(other.system.a);
  const Eigen::ArrayX<bool> near =
      poles.array().abs().log().abs() * real(lines.longest()) < 1.01 * kSharpest &&
      (poles.array() - 1).abs() <
          (lines.is_response() ? 2 * kPi / real(lines.longest()) : kInfinity);
  if (!near.any()) return;
  const bool outside = largest(poles.cwiseAbs()) >= 1;
  for (Index k = 0; k < poles.size();) {
    const Index size = poles(k).imag() != 0 ? 2 : 1;
    const double gap = std::max(std::abs(1 - std::abs(poles(k))), 10 * kStabilityMargin);
    if (near(k))
      other.system.a.block(k, k, size, size) *= (outside ? 1 - gap : 1 + gap) / std::abs(poles(k));
    k += size;
  }
  estimate.rivals.push_back(std::move(other));
}

void add_unseen_resonance(const Finding& finding, Estimate& estimate) {
  if (const auto unseen = behind_a_resonance(*finding.lines, finding.best()))
    estimate.rivals.push_back({{unseen->plant, {}, unseen->handicap}, finding.best().delays});
}

void add_frictionless(const Finding& finding, const Switched& switched, bool stable,
                      Estimate& estimate) {
  Alternative rival = alternative_of(*switched.lines, switched.candidate, 0, stable);
  const Index inputs = finding.lines->inputs();
  const Index kept = rival.system.order() + inputs;
  rival.system = unpacked(packed(rival.system).leftCols(kept), rival.system.order());
  rival.delays.resize(inputs);
  // The terms are rough ones, so this plant is known less well than its errors suggest.
  constexpr double kRough = 2;
  for (Matrix& deviation : rival.deviations) deviation = Matrix(kRough * deviation.leftCols(kept));
  estimate.rivals.push_back(std::move(rival));
  estimate.assumptions.push_back(
      {NoteCode::kFriction,
       "The errors show friction, backlash or a dead zone. Values count it as part of the plant, "
       "and intervals also cover the plant without it."});
}

// The experiment to name, and by how much it differs. One in other units can draw the compromise to
// itself, so that all the others seem to differ. It shows by its size among them.
std::pair<Index, double> odd_one_out(const Finding& finding, const std::vector<Dissenter>& found) {
  constexpr double kOtherUnits = 3;
  const Lines& lines = *finding.lines;
  const Vector sizes = Vector::NullaryExpr(static_cast<Index>(lines.trials().size()), [&](Index e) {
    const ComplexMatrix& y = lines.sheets()[e].y;
    return std::log((y.norm() + kEpsilon) / ((y - finding.best().errors[e]).norm() + kEpsilon));
  });
  Index odd = 0;
  const double ratio = std::exp((sizes.array() - median_of(sizes)).abs().maxCoeff(&odd));
  if (sizes.size() > 2 && ratio > kOtherUnits)
    return {lines.trials()[odd].where.experiment, 1 - 1 / ratio};
  return {found[0].lines->trials()[0].where.experiment, found[0].difference};
}

void add_dissenters(const Finding& finding, const Setup& setup, const PlantOptions& options,
                    Estimate& estimate) {
  const std::vector<Dissenter> found = dissenters(finding, setup, options);
  for (const Dissenter& dissenter : found) {
    estimate.rivals.push_back(
        alternative_of(*dissenter.lines, dissenter.candidate, 0, options.stable == true));
  }
  if (found.empty() || found[0].difference < kOtherPlant) return;
  const auto [experiment, difference] = odd_one_out(finding, found);
  estimate.warnings.insert(
      estimate.warnings.begin(),
      {NoteCode::kExperimentsDiffer,
       format("The experiments do not show one plant: experiment %td (counted from 0, so number "
              "%td of those given) differs most, by %.0f %% of its response. Values are those of a "
              "compromise, and intervals are widened to cover the experiments that differ. Analyse "
              "each on its own.",
              experiment, experiment + 1, 100 * difference)});
}

void add_assumptions(const Finding& finding, const Setup& setup, const PlantOptions& options,
                     Estimate& estimate) {
  Warnings& assumed = estimate.assumptions;
  if (finding.lines->rest()) assumed.push_back({NoteCode::kAssumedRest, kStartsAtRest});
  if (setup.hits)
    assumed.push_back({NoteCode::kHammerHits,
                       "The input is hammer hits; its noise between them was set to zero."});
  if (options.reference != nullptr)
    assumed.push_back(
        {NoteCode::kIndependentReference, "The reference is independent of all noise."});
  for (const double tone : finding.best().tones) {
    if (tone == 0) continue;
    assumed.push_back({NoteCode::kSteadyTone,
                       format("A steady tone at %s is a disturbance, and no part of the plant.",
                              frequency_text(tone, options.sample_time).c_str())});
  }
  if (setup.top < kPi) {
    assumed.push_back({NoteCode::kUnexcitedBand,
                       format("Above %s, where the input ends, the plant has no peak of its own.",
                              frequency_text(setup.top, options.sample_time).c_str())});
  }
  if (const Index most = kLongestDelays / finding.lines->inputs();
      longest_of(finding.best().delays) >= most) {
    estimate.warnings.push_back(
        {NoteCode::kDeadTimeLimit,
         format("The dead time is at the limit of %td samples, so the real one may be longer and "
                "the answer wrong. Keep only every few samples of the record.",
                most)});
  }
  if (options.rest == true && setup.rest && !finding.lines->rest()) {
    estimate.warnings.push_back(
        {NoteCode::kNotAtRest,
         "The record does not start in equilibrium, though it was said to, so its initial state "
         "was estimated. Let the plant settle before recording, or leave rest out."});
  }
}

}  // namespace

void add_structures(const Finding& finding, const PlantOptions& options, Estimate& estimate) {
  const bool stable = options.stable == true;
  add_neighbours(finding, stable, estimate);
  if (finding.runner_up && !resonates_on_a_tone(*finding.runner_up, finding.best()))
    estimate.rivals.push_back(alternative_of(*finding.lines, *finding.runner_up, 0, stable));
  if (finding.unbound && finding.unbound->shows_a_plant())
    estimate.rivals.push_back(
        alternative_of(*finding.unbound->lines, finding.unbound->best(), 0, stable));
  if (!stable) add_other_side(*finding.lines, estimate);
  if (options.order < 0) add_unseen_resonance(finding, estimate);
}

void add_uncertainty(const Finding& finding, const Setup& setup, const PlantOptions& options,
                     Estimate& estimate) {
  const bool stable = options.stable == true;
  std::optional<Switched> switched;
  run_both([&] { switched = with_switching_terms(finding, stable); },
           [&] {
             estimate.deviations = deviations_of(*finding.lines, finding.best(), stable);
             allow_for_baselines(setup, estimate);
             if (options.reference == nullptr)
               allow_for_algebraic_loop(finding, setup.feedback, estimate);
             add_structures(finding, options, estimate);
           });
  if (switched) add_frictionless(finding, *switched, stable, estimate);
  add_dissenters(finding, setup, options, estimate);
  add_assumptions(finding, setup, options, estimate);
}

}  // namespace dissipa
