#include "behavior/survivors/finding.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "behavior/candidates/proposals.hpp"
#include "behavior/experiment/bands.hpp"
#include "behavior/survivors/judgement.hpp"
#include "linalg/decompositions.hpp"
#include "linalg/fourier.hpp"

namespace dissipa {
namespace {

constexpr int kMendingRounds = 3;  // Large outliers hide smaller ones.

Rules rules_of(const Setup& setup, const PlantOptions& options) {
  return {options.order, options.feedthrough, setup.feedback};
}

// The same search, taken up again on other signals.
Finding resumed(const Finding& finding, Trials trials, const Rules& rules, bool stable) {
  const Lines& old = *finding.lines;
  auto lines = std::make_unique<Lines>(old, std::move(trials));
  Fitter fitter(*lines, stable);
  Standing standing = contest_from(fitter, rules, fitter.reweighted(finding.best()));
  return {std::move(lines), std::move(standing), finding.outline, finding.outliers};
}

// A candidate from rest, fitted again with free initial states. None if they tell nothing.
struct Released {
  std::unique_ptr<Lines> lines;
  Candidate candidate;
  double gain;  // In the cost.
};
std::optional<Released> released_from_rest(const Lines& lines, const Candidate& candidate,
                                           bool stable) {
  if (candidate.order() == 0 || !keep_moving(lines.trials())) return {};
  auto unbound = std::make_unique<Lines>(lines.trials(), false, 0, lines.top(), lines.period());
  Candidate free = Fitter(*unbound, stable, candidate.noise.colour).carried_over(candidate);
  const double gain = candidate.noise.cost - free.noise.cost;
  if (!(gain > 0)) return {};
  return Released{std::move(unbound), std::move(free), gain};
}

// The likelihood hardly sees a response that it has not found yet, and takes it for noise. So the
// search sets off from the least simulation error, which has all that is large in the outputs.
struct Outline {
  Outline(const Lines& all, const Rules& rules, bool stable, const std::vector<Index>& delays)
      : lines(all.trials(), all.rest(), all.lead(), top_of_output(all), all.period()) {
    Fitter fitter(lines, stable, Colour::kIgnored);
    best = contest(fitter, rules, delays).best;
  }

  Lines lines;
  Candidate best;
};

// Whether there are slow modes, amid errors that are larger at those frequencies than elsewhere.
bool may_mimic_wander(const Lines& lines, const Candidate& candidate) {
  const Eigen::ArrayXd rates = (schur_eigenvalues(candidate.plant.a).array() - 1).abs();
  return (rates * real(lines.longest()) < kPi * kSlowLines).any() && wanders(candidate.noise);
}

Finding from_outline(std::unique_ptr<Lines> lines, const Candidate& outline, const Rules& rules,
                     bool stable, const std::vector<Index>& delays) {
  Fitter fitter(*lines, stable);
  Standing standing = outline.responds() ? contest_from(fitter, rules, fitter.reweighted(outline))
                                         : contest(fitter, rules, delays);
  // The simulation error also takes a wandering offset for slow modes, and the search may not get
  // rid of them one by one. So where that may have happened, it also sets off from nothing.
  if (outline.responds() && keep_moving(lines->trials()) &&
      may_mimic_wander(*lines, standing.best)) {
    Standing other = simpler_contest(fitter, rules, standing.best);
    if (other.best.responds() && advantage(*lines, other.best, standing.best) > 0)
      standing = contest_from(fitter, rules, std::move(other.best));
  }
  return {std::move(lines), std::move(standing), outline};
}

std::optional<Finding> from_rest(const Setup& setup, const Rules& rules, bool stable) {
  auto lines = std::make_unique<Lines>(setup.trials, true, 0, setup.top, setup.period);
  const std::vector<Index> delays =
      likely_delays(*lines, Fitter(*lines, stable).nothing(), lines->longest_delay());
  // An output that stands still for less than the dead time says nothing of the state. A few steps
  // or ramps show too little without rest, so there it stands unless the fit refutes it.
  const auto too_brief = [&](const Trial& trial) { return dwell_of(trial) <= longest_of(delays); };
  if (std::any_of(setup.trials.begin(), setup.trials.end(), too_brief) &&
      keep_moving(setup.trials) && !are_transients(setup.trials))
    return {};
  const Outline outline(*lines, rules, stable, delays);
  // A free state also takes up some of a real plant's misfit, but not a third of all errors.
  const auto free = released_from_rest(outline.lines, outline.best, stable);
  if (free && free->gain > outline.lines.values() * std::log(1.5)) return {};
  return from_outline(std::move(lines), outline.best, rules, stable, delays);
}

Finding from_any_state(const Setup& setup, const Rules& rules, bool stable) {
  Index shortest = longest_of(setup.trials);
  for (const Trial& trial : setup.trials) shortest = std::min(shortest, trial.samples());
  const Index inputs = setup.trials[0].u.cols();
  const Index most = rules.order >= 0 ? 0 : std::min(shortest / 4, kLongestDelays / inputs);
  const Lines whole(setup.trials, false, 0, setup.top, setup.period);
  std::vector<Index> delays = likely_delays(whole, Fitter(whole, stable).nothing(), most);
  // The unknown input before the record reaches the first outputs, so those are given up.
  const Index longest = longest_of(delays);
  const Index least = std::min(longest + longest / 4 + 4, most);
  Index lead = setup.trials.size() == 1 ? shortest - quick_length(shortest - least) : least;
  // Of a few steps none can be spared, and the input most likely held still before the first.
  if (are_transients(setup.trials)) {
    for (const Trial& trial : setup.trials) lead = std::min(lead, dwell_of(trial) / 2);
  }
  auto lines = std::make_unique<Lines>(setup.trials, false, lead, setup.top, setup.period);
  const Outline outline(*lines, rules, stable, delays);
  return from_outline(std::move(lines), outline.best, rules, stable, delays);
}

// The outline or the best, whichever simulates better once fitted to do so. None if only chance
// tells it from the best.
std::optional<Candidate> rival_simulator(const Finding& finding, bool stable) {
  constexpr double kGathered = 2;
  const Lines& lines = *finding.lines;
  if (!finding.outline.responds() || !finding.shows_a_plant()) return {};
  Fitter fitter(lines, stable, Colour::kIgnored);
  Candidate simulator = fitter.carried_over(finding.outline);
  const bool confounded = lines.rest() && finding.best().drifts();
  if (Candidate richer = fitter.carried_over(finding.best());
      !confounded && richer.noise.cost < simulator.noise.cost &&
      is_supported(lines, richer, finding.best()))
    simulator = std::move(richer);
  if (simulator.noise.cost == kInfinity || !is_supported(lines, simulator)) return {};
  if (!confounded &&
      (simulation_squares(lines, simulator) > simulation_squares(lines, finding.best()) ||
       dispersion_of(lines, finding.best(), simulator) < kGathered))
    return {};
  simulator.noise = NoiseMeter(lines, Colour::kMeasured).measure(simulator.errors);
  return simulator;
}

// Where free initial states explain plainly more than rest, the structure is sought anew for them.
// Where the record only hints at that, the same structure serves.
std::unique_ptr<Finding> rival_without_rest(const Finding& finding, Setup setup,
                                            const PlantOptions& options) {
  const Lines& lines = *finding.lines;
  const bool stable = options.stable == true;
  auto free = released_from_rest(lines, finding.best(), stable);
  if (!free) return {};
  const double gain = free->gain / dispersion_of(lines, free->candidate, finding.best());
  const double states = real(finding.best().order() * static_cast<Index>(lines.trials().size()));
  if (gain > (states + 2) * std::log(lines.values())) {
    setup.trials = lines.trials();
    return std::make_unique<Finding>(from_any_state(setup, rules_of(setup, options), stable));
  }
  if (gain < kHintPrice * states || !is_supported(*free->lines, free->candidate, finding.best()))
    return {};
  return std::make_unique<Finding>(
      Finding{std::move(free->lines), {free->candidate, {}}, free->candidate});
}

void add_outliers(const Outliers& outliers, const Setup& setup, Finding& finding) {
  finding.outliers = outliers.found(setup.trials);
  for (const Outlier& spike : setup.spikes) {
    const auto same = [&](const Outlier& other) {
      return other.experiment == spike.experiment && other.row == spike.row;
    };
    if (std::none_of(finding.outliers.begin(), finding.outliers.end(), same))
      finding.outliers.push_back(spike);
  }
}

// The best candidate and its neighbours, on the record without its outliers.
Finding searched(const Setup& setup, const PlantOptions& options) {
  const Rules rules = rules_of(setup, options);
  const bool stable = options.stable == true;
  std::optional<Finding> rested = setup.rest ? from_rest(setup, rules, stable) : std::nullopt;
  Finding finding = rested ? std::move(*rested) : from_any_state(setup, rules, stable);
  Outliers outliers;
  for (int round = 0; round < kMendingRounds && !interrupted(); ++round) {
    auto mended = outliers.mended(*finding.lines, finding.best(), finding.errors);
    if (!mended) break;
    finding = resumed(finding, std::move(*mended), rules, stable);
  }
  // The search may pass through a faint mode that grows, but the record cannot show one.
  if (finding.best().order() > 0 && spectral_radius(finding.best().plant.a) >= 1 &&
      !is_supported(*finding.lines, finding.best()))
    finding = resumed(finding, finding.lines->trials(), rules, true);
  add_outliers(outliers, setup, finding);
  return finding;
}

}  // namespace

Finding find_survivors(const Setup& setup, const PlantOptions& options) {
  const bool stable = options.stable == true;
  Finding finding = searched(setup, options);
  finding.runner_up = rival_simulator(finding, stable);
  if (finding.runner_up &&
      simulates_far_better(*finding.lines, *finding.runner_up, finding.best())) {
    std::swap(*finding.runner_up, finding.standing.best);
    finding.standing.neighbours.clear();
    finding.errors = errors_in_time(*finding.lines, finding.best());
  }
  if (finding.lines->rest() && options.rest != true)
    finding.unbound = rival_without_rest(finding, setup, options);
  return finding;
}

Result<Finding> find_with_reference(Setup setup, const PlantOptions& options) {
  Setup drive = setup;
  drive.feedback = setup.feedback = false;
  const Record& reference = *options.reference;
  drive.trials =
      trials_of(reference, (reference.highest() - reference.lowest()).cwiseMax(kEpsilon));
  for (std::size_t e = 0; e < drive.trials.size(); ++e) drive.trials[e].y = setup.trials[e].u;
  drive.rest = setup.rest && start_quietly(drive.trials);
  drive.top = top_of_excitation(drive.trials, drive.rest);
  const Finding first = searched(drive, {});
  if (!first.shows_a_plant()) {
    return data_error(
        "The input shows no response to the reference. Give the signal that drove the experiment "
        "from outside the loop, sample for sample, or leave the reference out.");
  }
  const Trials measured = setup.trials;
  const std::vector<Matrix>& unexplained = first.errors;
  for (std::size_t e = 0; e < measured.size(); ++e)
    setup.trials[e].u.bottomRows(unexplained[e].rows()) -= unexplained[e];
  Finding finding = searched(setup, options);

  // The rest of the input moves the output too. Once its effect is taken off, the fit solves the
  // equations of instrumental variables, whatever the first model missed.
  Trials whole = finding.lines->trials();
  for (std::size_t e = 0; e < measured.size(); ++e) whole[e].u = measured[e].u;
  const Lines actual(*finding.lines, whole);
  for (int round = 0; round < 2 && finding.shows_a_plant() && !interrupted(); ++round) {
    const std::vector<Matrix> real_errors =
        errors_in_time(actual, with_best_nuisance(actual, finding.best()));
    Trials trials = finding.lines->trials();
    for (std::size_t e = 0; e < measured.size(); ++e)
      trials[e].y.bottomRows(finding.errors[e].rows()) += real_errors[e] - finding.errors[e];
    finding = resumed(finding, std::move(trials), rules_of(setup, options), options.stable == true);
  }
  return finding;
}

double Finding::unexplained() const {
  return simulation_squares(*lines, best()) / output_squares(*lines);
}

std::vector<Dissenter> dissenters(const Finding& finding, const Setup& setup,
                                  const PlantOptions& options) {
  constexpr std::size_t kMostDissenters = 6;
  constexpr double kBeyondChance = 8;  // Standard deviations of the score test's chi-square.
  constexpr double kSamePlant = 0.01;  // Repeats of a real experiment differ by as much.
  const Lines& lines = *finding.lines;
  if (lines.trials().size() < 2) return {};
  const Equations equations = equations_of(lines, finding.best(), Scope::kAll);
  const Index size = equations.size();
  std::vector<std::pair<double, std::size_t>> suspects;
  for (std::size_t e = 0; e < lines.trials().size(); ++e) {
    const Matrix& own = equations.by_sheet[e];
    const Matrix root = ridged_cholesky(own.topLeftCorner(size, size) +
                                        1e-6 * equations.gram.topLeftCorner(size, size));
    const double score = solve_lower(root, own.col(size).head(size)).squaredNorm();
    if (score > real(size) + kBeyondChance * std::sqrt(2 * real(size)))
      suspects.emplace_back(-score, e);
  }
  std::sort(suspects.begin(), suspects.end());
  suspects.resize(std::min(suspects.size(), kMostDissenters));
  std::vector<Dissenter> found;
  for (const auto& [score, e] : suspects) {
    auto alone = std::make_unique<Lines>(lines, Trials{lines.trials()[e]});
    Fitter fitter(*alone, options.stable == true);
    Standing standing{fitter.carried_over(finding.best()), {}};
    // With several inputs, an experiment may leave modes unexcited that are there all the same.
    if (lines.inputs() == 1)
      standing = contest_from(fitter, rules_of(setup, options), standing.best);
    if (standing.best.noise.cost == kInfinity || !is_supported(*alone, standing.best)) continue;
    const double difference =
        (standing.best.errors[0] - finding.best().errors[e]).norm() / lines.sheets()[e].y.norm();
    if (difference > kSamePlant)
      found.push_back({std::move(alone), std::move(standing.best), difference});
  }
  std::sort(found.begin(), found.end(),
            [](const auto& a, const auto& b) { return a.difference > b.difference; });
  return found;
}

}  // namespace dissipa
