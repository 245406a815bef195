#include "behavior/survivors/challengers.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "base/parallel.hpp"
#include "behavior/candidates/proposals.hpp"
#include "behavior/candidates/simplifications.hpp"
#include "behavior/survivors/judgement.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

constexpr std::size_t kMostTones = 8;
constexpr int kIterations = 25;
constexpr int kRetimingIterations = 4;
// A rival may be this much worse than the best, so a trial is followed that far.
constexpr double kRivalReach = 12;
// Under feedback the controller passes output noise into the present input, which mimics a
// feedthrough. A real one also takes at least this share off the squared simulation error.
constexpr double kRealFeedthrough = 0.5;

}  // namespace

double score_of(const Lines& lines, const Candidate& candidate) {
  return candidate.noise.cost + price_of(lines, candidate);
}

Challengers::List Challengers::trials_of(const std::vector<Move>& moves) {
  std::vector<Fitter> fitters(moves.size(), fitter_);
  std::vector<List> found(moves.size());
  parallel_for(static_cast<Index>(moves.size()), [&](Index k) {
    Challengers own(fitters[k], rules_, best_, most_states_);
    moves[k](own, found[k]);
  });
  fitter_.add_work_of(fitters);
  List trials;
  for (List& some : found) std::move(some.begin(), some.end(), std::back_inserter(trials));
  return trials;
}

// Fitted as far as it may matter. Its cost is infinite unless the record supports every mode.
Candidate Challengers::fitted(Candidate start) {
  const double target =
      std::max(score_of(lines_, best_) - price_of(lines_, start), best_.noise.cost) + kRivalReach;
  Candidate found = fitter_.refined(std::move(start), kIterations, target);
  if (found.noise.cost < kInfinity && rules_.order < 0 && !is_supported(lines_, found, best_))
    found.noise.cost = kInfinity;
  return found;
}

// The start that promises most, fitted; or the next, if that one leads to an unsupported mode.
std::optional<Candidate> Challengers::best_of(const List& starts) {
  constexpr std::size_t kMostTried = 2;
  std::vector<std::pair<double, const Candidate*>> ranked;
  for (const Candidate& start : starts) {
    if (start.order() > most_states_ || !fitter_.may_go_on()) continue;
    const double promise =
        starts.size() == 1 ? 0 : fitter_.promise(start) + price_of(lines_, start);
    if (promise < kInfinity) ranked.emplace_back(promise, &start);
  }
  std::stable_sort(ranked.begin(), ranked.end(), [](auto a, auto b) { return a.first < b.first; });
  for (std::size_t k = 0; k < std::min(ranked.size(), kMostTried); ++k) {
    Candidate found = fitted(fitter_.adopted(*ranked[k].second));
    if (found.noise.cost < kInfinity) return found;
  }
  return {};
}

Candidate Challengers::with_delay(Candidate candidate, Index input, Index delay) {
  const double target = candidate.noise.cost + kRivalReach;
  candidate.delays[input] = delay;
  candidate.feedthrough[input] = false;
  candidate.plant.d.col(input).setZero();
  return fitter_.refined(fitter_.adopted(std::move(candidate)), kRetimingIterations, target);
}

// A pattern search on each dead time, from steps that the fastest mode can just feel.
Candidate Challengers::retimed(Candidate candidate, List* losers) {
  if (candidate.noise.cost == kInfinity || candidate.order() == 0) return candidate;
  const double fastest = largest((schur_eigenvalues(candidate.plant.a).array() - 1).abs().matrix());
  bool moved = false;
  for (Index j = 0; j < lines_.inputs() && rules_.feedthrough != true; ++j) {
    Index step =
        std::max({Index{1}, candidate.delays[j] / 4,
                  static_cast<Index>(std::min(0.1 / fastest, real(lines_.longest_delay() / 8)))});
    std::vector<Index> tried{candidate.delays[j]};
    const auto improves = [&](Index delay) {
      delay = std::clamp<Index>(delay, 0, lines_.longest_delay());
      if (std::count(tried.begin(), tried.end(), delay) > 0 || !fitter_.may_go_on()) return false;
      tried.push_back(delay);
      Candidate trial = with_delay(candidate, j, delay);
      const bool supported = trial.noise.cost < kInfinity && is_supported(lines_, trial, candidate);
      const bool better = supported && score_of(lines_, trial) < score_of(lines_, candidate);
      if (better) std::swap(candidate, trial);
      if (supported && losers != nullptr) losers->push_back(std::move(trial));
      moved = moved || better;
      return better;
    };
    if (losers != nullptr) improves(0);
    while (step > 0) {
      if (!improves(candidate.delays[j] - step) && !improves(candidate.delays[j] + step)) step /= 2;
    }
  }
  if (!moved) return candidate;
  Candidate further = fitted(candidate);
  return further.noise.cost < kInfinity ? further : candidate;
}

void Challengers::add_disturbances(List& trials) {
  std::vector<double> tones;
  if (may_drift(lines_, best_)) tones.push_back(0);
  if (best_.tones.size() < kMostTones) {
    if (const auto tone = loudest_tone(lines_, best_)) tones.push_back(*tone);
  }
  for (const double tone : tones) {
    Candidate start = best_;
    start.tones.push_back(tone);
    trials.push_back(fitted(fitter_.adopted(std::move(start))));
  }
}

void Challengers::add_feedthroughs(List& trials) {
  for (Index j = 0; j < lines_.inputs() && !rules_.feedthrough.has_value(); ++j) {
    // A dead time that was chosen for a model which explains little must not rule one out.
    if (best_.feedthrough[j] || (best_.delays[j] > 0 && explains_most(lines_, best_))) continue;
    Candidate start = best_;
    start.delays[j] = 0;
    start.feedthrough[j] = true;
    Candidate trial = fitted(fitter_.adopted(std::move(start)));
    if (trial.noise.cost < kInfinity &&
        (!rules_.feedback || simulation_squares(lines_, trial) <
                                 (1 - kRealFeedthrough) * simulation_squares(lines_, best_)))
      trials.push_back(std::move(trial));
  }
}

Challengers::List Challengers::with_a_mode(const Candidate& base) {
  std::vector<Move> moves;
  for (const auto propose : {with_a_lag, with_a_resonance}) {
    moves.emplace_back([&, propose](Challengers& own, List& found) {
      if (auto trial = own.best_of(propose(lines_, base))) found.push_back(std::move(*trial));
    });
  }
  List trials = trials_of(moves);
  if (trials.size() > 1 && score_of(lines_, trials[1]) < score_of(lines_, trials[0]))
    std::swap(trials[0], trials[1]);
  return trials;
}

// A simulation error has a floor. Near it, not even the cheapest mode that left no error would win.
bool Challengers::may_gain_by_a_mode() const {
  if (best_.noise.colour != Colour::kIgnored) return true;
  Candidate ideal = best_;
  ideal.plant.a = Matrix::Zero(best_.order() + 1, best_.order() + 1);
  ideal.delays.assign(lines_.inputs(), 0);
  ideal.feedthrough.assign(lines_.inputs(), false);
  ideal.drift_share = 0;
  for (ComplexMatrix& errors : ideal.errors) errors.setZero();
  ideal.noise = fitter_.meter().measure(ideal.errors);
  return advantage(lines_, ideal, best_) > 0;
}

Challengers::List Challengers::richer() {
  List modes = may_gain_by_a_mode() ? with_a_mode(best_) : List();
  return trials_of({[&](Challengers& own, List& found) {
                      // The first modes take over lags that the dead time stood for. Later ones
                      // seldom do.
                      if (!modes.empty() && (modes[0].order() <= kFirstStates ||
                                             advantage(lines_, modes[0], best_) <= 0))
                        modes[0] = own.retimed(std::move(modes[0]));
                      found = std::move(modes);
                    },
                    [&](Challengers& own, List& found) {
                      if (best_.responds() || !lines_.rest()) own.add_disturbances(found);
                      own.add_feedthroughs(found);
                    }});
}

Challengers::List Challengers::simpler(List& losers) {
  std::vector<Move> moves;
  const auto add = [&](auto starts, bool retime) {
    moves.emplace_back([starts, retime](Challengers& own, List& found) {
      if (auto trial = own.best_of(starts()))
        found.push_back(retime ? own.retimed(std::move(*trial)) : std::move(*trial));
    });
  };
  add([&] { return without_a_mode(lines_, best_); }, true);
  for (const double tone : best_.tones)
    add([&, tone] { return List{without_tone(best_, tone)}; }, false);
  const auto lag_for_delay = [&] {  // A noisy or smooth response hardly tells them apart.
    Candidate prompt = best_;
    prompt.delays.assign(lines_.inputs(), 0);
    return with_a_lag(lines_, prompt);
  };
  if (longest_of(best_.delays) > 1) add(lag_for_delay, false);
  if (may_hide_an_integrator(best_))
    add([&] { return with_a_lag(lines_, without_tone(best_, 0)); }, true);
  moves.emplace_back([&](Challengers& own, List& found) {
    for (Index j = 0; j < lines_.inputs() && !rules_.feedthrough.has_value(); ++j) {
      if (best_.feedthrough[j]) found.push_back(own.fitted(own.with_delay(best_, j, 0)));
    }
    Candidate moved = own.retimed(best_, &losers);
    if (moved.delays != best_.delays) found.push_back(std::move(moved));
  });
  return trials_of(moves);
}

Candidate Challengers::taken_up(Fitter& fitter, const Rules& rules, const Candidate& start,
                                Index most_states) {
  Candidate best = fitter.refined(start, kIterations);
  Challengers next(fitter, rules, best, most_states);
  while (best.noise.cost < kInfinity && !is_supported(fitter.lines(), best, start))
    best = next.best_of(without_a_mode(fitter.lines(), best)).value_or(start);
  return best.noise.cost < kInfinity ? next.retimed(best) : fitter.nothing();
}

}  // namespace dissipa
