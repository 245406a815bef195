#include "behavior/survivors/contest.hpp"

#include <algorithm>
#include <cmath>

#include "behavior/candidates/proposals.hpp"
#include "behavior/candidates/simplifications.hpp"
#include "behavior/survivors/judgement.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

constexpr Index kMostStates = 48;
constexpr Index kFirstStates = 6;  // Up to here, a new mode changes what all the others do.
constexpr std::size_t kMostTones = 8;
constexpr int kIterations = 25;
constexpr int kRetimingIterations = 4;
// A rival may be this much worse than the best, so a trial is followed that far.
constexpr double kRivalReach = 12;
// Under feedback the controller passes output noise into the present input, which mimics a
// feedthrough. A real one also takes at least this share off the squared simulation error.
constexpr double kRealFeedthrough = 0.5;

class Contest {
 public:
  Contest(Fitter& fitter, const Rules& rules, Candidate start, Index most_states)
      : fitter_(fitter),
        lines_(fitter.lines()),
        rules_(rules),
        most_states_(rules.order >= 0 ? rules.order : most_states),
        standing_{std::move(start), {}} {}

  Standing run() {
    if (rules_.order >= 0) return of_given_order();
    if (best().order() > 0) take_up();
    while (affordable() && (grow() || shrink() || look_ahead())) standing_.neighbours.clear();
    standing_.complete = affordable() && best().order() + 2 <= most_states_;
    return standing_;
  }

 private:
  const Candidate& best() const { return standing_.best; }
  bool affordable() const { return fitter_.may_go_on(); }
  double score(const Candidate& candidate) const {
    return candidate.noise.cost + price_of(lines_, candidate);
  }

  // Fitted as far as it may matter. Its cost is infinite unless the record supports every mode.
  Candidate fitted(Candidate start) {
    const double target =
        std::max(score(best()) - price_of(lines_, start), best().noise.cost) + kRivalReach;
    Candidate found = fitter_.refined(std::move(start), kIterations, target);
    if (found.noise.cost < kInfinity && rules_.order < 0 && !is_supported(lines_, found, best()))
      found.noise.cost = kInfinity;
    return found;
  }

  // The start that promises most, fitted; or the next, if that one leads to an unsupported mode.
  std::optional<Candidate> best_of(const std::vector<Candidate>& starts) {
    constexpr std::size_t kMostTried = 2;
    std::vector<std::pair<double, const Candidate*>> ranked;
    for (const Candidate& start : starts) {
      if (start.order() > most_states_ || !affordable()) continue;
      const double promise =
          starts.size() == 1 ? 0 : fitter_.promise(start) + price_of(lines_, start);
      if (promise < kInfinity) ranked.emplace_back(promise, &start);
    }
    std::stable_sort(ranked.begin(), ranked.end(),
                     [](auto a, auto b) { return a.first < b.first; });
    for (std::size_t k = 0; k < std::min(ranked.size(), kMostTried); ++k) {
      Candidate found = fitted(fitter_.adopted(*ranked[k].second));
      if (found.noise.cost < kInfinity) return found;
    }
    return {};
  }

  Candidate with_delay(Candidate candidate, Index input, Index delay) {
    const double target = candidate.noise.cost + kRivalReach;
    candidate.delays[input] = delay;
    candidate.feedthrough[input] = false;
    candidate.plant.d.col(input).setZero();
    return fitter_.refined(fitter_.adopted(std::move(candidate)), kRetimingIterations, target);
  }

  // A pattern search on each dead time, from steps that the fastest mode can just feel.
  Candidate retimed(Candidate candidate, std::vector<Candidate>* losers = nullptr) {
    if (candidate.noise.cost == kInfinity || candidate.order() == 0) return candidate;
    const double fastest =
        largest((schur_eigenvalues(candidate.plant.a).array() - 1).abs().matrix());
    bool moved = false;
    for (Index j = 0; j < lines_.inputs() && rules_.feedthrough != true; ++j) {
      Index step =
          std::max({Index{1}, candidate.delays[j] / 4,
                    static_cast<Index>(std::min(0.1 / fastest, real(lines_.longest_delay() / 8)))});
      std::vector<Index> tried{candidate.delays[j]};
      const auto improves = [&](Index delay) {
        delay = std::clamp<Index>(delay, 0, lines_.longest_delay());
        if (std::count(tried.begin(), tried.end(), delay) > 0 || !affordable()) return false;
        tried.push_back(delay);
        Candidate trial = with_delay(candidate, j, delay);
        const bool supported =
            trial.noise.cost < kInfinity && is_supported(lines_, trial, candidate);
        const bool better = supported && score(trial) < score(candidate);
        if (better) std::swap(candidate, trial);
        if (supported && losers != nullptr) losers->push_back(std::move(trial));
        moved = moved || better;
        return better;
      };
      if (losers != nullptr) improves(0);
      while (step > 0) {
        if (!improves(candidate.delays[j] - step) && !improves(candidate.delays[j] + step))
          step /= 2;
      }
    }
    if (!moved) return candidate;
    Candidate further = fitted(candidate);
    return further.noise.cost < kInfinity ? further : candidate;
  }

  // Fits a start from other lines or other weights. Where that makes a mode last, the mode goes.
  void take_up() {
    const Candidate start = best();
    standing_.best = fitter_.refined(start, kIterations);
    while (best().noise.cost < kInfinity && !is_supported(lines_, best(), start)) {
      std::optional<Candidate> simpler = best_of(without_a_mode(lines_, best()));
      standing_.best = simpler.value_or(start);
    }
    standing_.best = best().noise.cost < kInfinity ? retimed(best()) : fitter_.nothing();
  }

  // The one with the greatest advantage becomes the best; if there is none, all are neighbours.
  bool elect(std::vector<Candidate> trials) {
    constexpr double kEnough = 0.5;  // Keeps two equal structures from taking turns.
    Candidate* winner = nullptr;
    double most = kEnough;
    for (Candidate& trial : trials) {
      const double lead = advantage(lines_, trial, best());
      if (lead > most) std::tie(most, winner) = std::pair(lead, &trial);
    }
    // Advantages are between pairs, and could go round in a circle.
    if (winner != nullptr && ++elections_ <= 4 * kMostStates) {
      standing_.best = std::move(*winner);
      return true;
    }
    for (Candidate& trial : trials) standing_.neighbours.push_back(std::move(trial));
    return false;
  }

  std::vector<Candidate> with_a_mode(const Candidate& base) {
    std::vector<Candidate> trials;
    for (const auto propose : {with_a_lag, with_a_resonance}) {
      if (auto trial = best_of(propose(lines_, base))) trials.push_back(std::move(*trial));
    }
    std::sort(trials.begin(), trials.end(),
              [&](const auto& a, const auto& b) { return score(a) < score(b); });
    return trials;
  }

  void add_disturbances(std::vector<Candidate>& trials) {
    std::vector<double> tones;
    if (may_drift(lines_, best())) tones.push_back(0);
    if (best().tones.size() < kMostTones) {
      if (const auto tone = loudest_tone(lines_, best())) tones.push_back(*tone);
    }
    for (const double tone : tones) {
      Candidate start = best();
      start.tones.push_back(tone);
      trials.push_back(fitted(fitter_.adopted(std::move(start))));
    }
  }

  void add_feedthroughs(std::vector<Candidate>& trials) {
    for (Index j = 0; j < lines_.inputs() && !rules_.feedthrough.has_value(); ++j) {
      // A dead time that was chosen for a model which explains little must not rule one out.
      if (best().feedthrough[j] || (best().delays[j] > 0 && explains_most(lines_, best())))
        continue;
      Candidate start = best();
      start.delays[j] = 0;
      start.feedthrough[j] = true;
      Candidate trial = fitted(fitter_.adopted(std::move(start)));
      if (trial.noise.cost < kInfinity &&
          (!rules_.feedback || simulation_squares(lines_, trial) <
                                   (1 - kRealFeedthrough) * simulation_squares(lines_, best())))
        trials.push_back(std::move(trial));
    }
  }

  bool grow() {
    std::vector<Candidate> trials = with_a_mode(best());
    // The first modes take over lags that the dead time stood for. Later ones seldom do.
    if (!trials.empty() &&
        (trials[0].order() <= kFirstStates || advantage(lines_, trials[0], best()) <= 0))
      trials[0] = retimed(std::move(trials[0]));
    if (best().responds() || !lines_.rest()) add_disturbances(trials);
    add_feedthroughs(trials);
    return elect(std::move(trials));
  }

  bool shrink() {
    std::vector<Candidate> trials;
    if (auto trial = best_of(without_a_mode(lines_, best())))
      trials.push_back(retimed(std::move(*trial)));
    for (const double tone : best().tones) {
      if (auto trial = best_of({without_tone(best(), tone)})) trials.push_back(std::move(*trial));
    }
    if (longest_of(best().delays) > 1) {  // A noisy or smooth response hardly tells it from a lag.
      Candidate prompt = best();
      prompt.delays.assign(lines_.inputs(), 0);
      if (auto trial = best_of(with_a_lag(lines_, prompt))) trials.push_back(std::move(*trial));
    }
    if (may_hide_an_integrator(best())) {
      if (auto trial = best_of(with_a_lag(lines_, without_tone(best(), 0))))
        trials.push_back(retimed(std::move(*trial)));
    }
    for (Index j = 0; j < lines_.inputs() && !rules_.feedthrough.has_value(); ++j) {
      if (best().feedthrough[j]) trials.push_back(fitted(with_delay(best(), j, 0)));
    }
    std::vector<Candidate> losers;
    trials.push_back(retimed(best(), &losers));
    if (trials.back().delays == best().delays) trials.pop_back();
    if (elect(std::move(trials))) return true;
    for (Candidate& loser : losers) standing_.neighbours.push_back(std::move(loser));
    return false;
  }

  // Two modes together can explain what neither does alone.
  bool look_ahead() {
    const Candidate* base = nullptr;
    for (const Candidate& neighbour : standing_.neighbours) {
      if (neighbour.order() > best().order() &&
          (base == nullptr || score(neighbour) < score(*base)))
        base = &neighbour;
    }
    if (base == nullptr ||
        (best().noise.colour == Colour::kIgnored && best().order() > kFirstStates))
      return false;
    const double price = price_of(lines_, *base) - price_of(lines_, best());
    if (best().noise.cost - base->noise.cost < price / 2) return false;
    const std::size_t known = standing_.neighbours.size();
    if (elect(with_a_mode(Candidate(*base)))) return true;
    standing_.neighbours.resize(known);
    return false;
  }

  Standing of_given_order() {
    while (best().order() < rules_.order && affordable()) {
      std::vector<Candidate> trials = with_a_mode(best());
      if (trials.empty() || trials[0].noise.cost == kInfinity) break;
      standing_.best = std::move(trials[0]);
      trials.clear();
      add_feedthroughs(trials);
      if (best().order() == rules_.order) add_disturbances(trials);
      elect(std::move(trials));
    }
    standing_.neighbours.clear();
    standing_.complete = best().order() == rules_.order;
    return standing_;
  }

  Fitter& fitter_;
  const Lines& lines_;
  const Rules& rules_;
  Index most_states_;
  Standing standing_;
  Index elections_ = 0;
};

}  // namespace

Standing contest_from(Fitter& fitter, const Rules& rules, Candidate start) {
  return Contest(fitter, rules, std::move(start), kMostStates).run();
}

Standing simpler_contest(Fitter& fitter, const Rules& rules, const Candidate& found) {
  Candidate start = fitter.nothing();
  if (rules.order >= 0 || rules.feedthrough == true) return {std::move(start), {}};
  start.delays = found.delays;
  return Contest(fitter, rules, std::move(start), found.order() - 1).run();
}

Standing contest(Fitter& fitter, const Rules& rules, const std::vector<Index>& likely_delays) {
  const Lines& lines = fitter.lines();
  Candidate start = fitter.nothing();
  if (rules.feedthrough == true) {
    start.feedthrough.assign(lines.inputs(), true);
    return contest_from(fitter, rules, fitter.adopted(std::move(start)));
  }
  if (rules.order >= 0 || longest_of(likely_delays) <= 1)
    return contest_from(fitter, rules, std::move(start));
  // A lag or a resonance can pass for dead time, so the search also sets off without any. It need
  // not go on to mimic a long one with states.
  Candidate late = start;
  late.delays = likely_delays;
  Standing delayed = contest_from(fitter, rules, std::move(late));
  if (longest_of(delayed.best.delays) <= 1 && delayed.best.responds()) return delayed;
  Standing prompt = Contest(fitter, rules, std::move(start), delayed.best.order() + 2).run();
  if (advantage(lines, prompt.best, delayed.best) > 0) {
    std::swap(delayed, prompt);
    if (!delayed.complete) delayed = contest_from(fitter, rules, std::move(delayed.best));
  }
  delayed.neighbours.push_back(std::move(prompt.best));
  return delayed;
}

}  // namespace dissipa
