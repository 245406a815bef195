#include "behavior/survivors/contest.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "behavior/candidates/proposals.hpp"
#include "behavior/survivors/judgement.hpp"
#include "model/modes.hpp"

namespace dissipa {
namespace {

constexpr Index kMostStates = 48;
constexpr std::size_t kMostTones = 8;
constexpr int kIterations = 25;
constexpr int kRetimingIterations = 4;
// A rival may be this much worse than the best, so a trial is followed that far.
constexpr double kRivalReach = 12;
// Under feedback the controller passes output noise into the present input, which mimics a
// feedthrough. A real one also takes at least this share off the squared simulation error.
constexpr double kRealFeedthrough = 0.5;

double simulation_squares(const Lines& lines, const Candidate& candidate) {
  double sum = 0;
  for (std::size_t e = 0; e < lines.trials().size(); ++e) sum += candidate.errors[e].squaredNorm();
  return sum;
}

std::vector<Candidate> without_a_mode(const Candidate& candidate) {
  const ComplexVector poles = schur_eigenvalues(candidate.plant.a);
  std::vector<Candidate> simpler;
  const auto add = [&](const Matrix& a, const Matrix& c) {
    simpler.push_back(candidate);
    simpler.back().plant = {a, Matrix::Zero(a.rows(), candidate.plant.inputs()), c,
                            candidate.plant.d};
  };
  for (Index k = 0; k < poles.size(); k += poles(k).imag() != 0 ? 2 : 1) {
    const Index size = poles(k).imag() != 0 ? 2 : 1;
    Eigen::ArrayX<bool> kept = Eigen::ArrayX<bool>::Constant(poles.size(), true);
    kept.segment(k, size).setConstant(false);
    const Matrix projector = spectral_projector({candidate.plant.a, identity(poles.size())}, kept);
    if (!projector.allFinite()) continue;
    const Modes modes = modes_of(projector, poles.size() - size);
    const System rest = projected(candidate.plant, modes.left, modes.right);
    add(rest.a, rest.c);
    // A well damped pair may stand for one real pole.
    if (size == 2 && std::abs(poles(k).imag()) < 1 - std::abs(poles(k))) {
      add(block_diagonal(rest.a, Matrix::Constant(1, 1, poles(k).real())),
          side_by_side(rest.c, candidate.plant.c.col(k)));
    }
  }
  return simpler;
}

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
    if (best().order() > 0) standing_.best = retimed(fitter_.refined(best(), kIterations));
    while (affordable() && (grow() || shrink() || look_ahead())) standing_.neighbours.clear();
    standing_.complete = affordable() && best().order() + 2 <= most_states_;
    return standing_;
  }

 private:
  const Candidate& best() const { return standing_.best; }
  bool affordable() const { return fitter_.work() < kSearchWork && !interrupted(); }
  double score(const Candidate& candidate) const {
    return candidate.noise.cost + price_of(lines_, candidate);
  }

  // Fitted as far as it may matter, and with every mode one that the record supports.
  Candidate fitted(Candidate start) {
    const double target =
        std::max(score(best()) - price_of(lines_, start), best().noise.cost) + kRivalReach;
    start.settles = false;
    Candidate found = fitter_.refined(start, kIterations, target);
    if (found.noise.cost == kInfinity || is_supported(lines_, found)) return found;
    found.settles = true;
    return fitter_.refined(fitter_.adopted(std::move(found)), kIterations, target);
  }

  // The start that promises most, fitted.
  std::optional<Candidate> best_of(const std::vector<Candidate>& starts) {
    std::optional<Candidate> chosen;
    double least = kInfinity;
    for (const Candidate& start : starts) {
      if (start.order() > most_states_ || !affordable()) continue;
      Candidate adopted = fitter_.adopted(start);
      const double promise = fitter_.promise(adopted) + price_of(lines_, adopted);
      if (promise < least) std::tie(least, chosen) = std::pair(promise, std::move(adopted));
    }
    if (chosen) chosen = fitted(std::move(*chosen));
    return chosen;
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
        const bool supported = trial.noise.cost < kInfinity && is_supported(lines_, trial);
        const bool better = supported && score(trial) < score(candidate);
        if (better) std::swap(candidate, trial);
        if (supported && losers != nullptr) losers->push_back(std::move(trial));
        moved = moved || better;
        return better;
      };
      while (step > 0) {
        if (!improves(candidate.delays[j] - step) && !improves(candidate.delays[j] + step))
          step /= 2;
      }
    }
    return moved ? fitted(std::move(candidate)) : candidate;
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
    if (std::count(best().tones.begin(), best().tones.end(), 0.0) == 0) tones.push_back(0);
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
      if (best().feedthrough[j] || best().delays[j] > 0) continue;
      Candidate start = best();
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
    if (!trials.empty()) trials[0] = retimed(std::move(trials[0]));
    // Before there is a plant, a drift would take the place of a step's response.
    if (best().order() > 0 || best().plant.d.any() || !lines_.rest()) add_disturbances(trials);
    add_feedthroughs(trials);
    return elect(std::move(trials));
  }

  bool shrink() {
    std::vector<Candidate> trials;
    if (auto trial = best_of(without_a_mode(best()))) trials.push_back(retimed(std::move(*trial)));
    for (std::size_t k = 0; k < best().tones.size(); ++k) {
      Candidate start = best();
      start.tones.erase(start.tones.begin() + static_cast<Index>(k));
      if (auto trial = best_of({start})) trials.push_back(std::move(*trial));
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
    if (base == nullptr) return false;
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
  Standing prompt = Contest(fitter, rules, std::move(start), delayed.best.order() + 2).run();
  if (advantage(lines, prompt.best, delayed.best) > 0) {
    std::swap(delayed, prompt);
    if (!delayed.complete) delayed = contest_from(fitter, rules, std::move(delayed.best));
  }
  delayed.neighbours.push_back(std::move(prompt.best));
  return delayed;
}

}  // namespace dissipa
