#include "behavior/survivors/contest.hpp"

#include <algorithm>
#include <cmath>

#include "behavior/survivors/judgement.hpp"

namespace dissipa {
namespace {

constexpr Index kMostStates = 48;

class Contest {
 public:
  Contest(Fitter& fitter, const Rules& rules, Candidate start, Index most_states)
      : fitter_(fitter),
        lines_(fitter.lines()),
        rules_(rules),
        most_states_(rules.order >= 0 ? rules.order : most_states),
        standing_{std::move(start), {}},
        next_(fitter, rules, standing_.best, most_states_) {}

  Standing run() {
    if (rules_.order >= 0) return of_given_order();
    if (best().order() > 0)
      standing_.best = Challengers::taken_up(fitter_, rules_, best(), most_states_);
    while (affordable() && (grow() || shrink() || look_ahead())) standing_.neighbours.clear();
    standing_.complete = affordable() && best().order() + 2 <= most_states_;
    return standing_;
  }

 private:
  const Candidate& best() const { return standing_.best; }
  bool affordable() const { return fitter_.may_go_on(); }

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

  bool grow() { return elect(next_.richer()); }

  bool shrink() {
    std::vector<Candidate> losers;
    if (elect(next_.simpler(losers))) return true;
    for (Candidate& loser : losers) standing_.neighbours.push_back(std::move(loser));
    return false;
  }

  // Two modes together can explain what neither does alone.
  bool look_ahead() {
    const Candidate* base = nullptr;
    for (const Candidate& neighbour : standing_.neighbours) {
      if (neighbour.order() > best().order() &&
          (base == nullptr || score_of(lines_, neighbour) < score_of(lines_, *base)))
        base = &neighbour;
    }
    if (base == nullptr ||
        (best().noise.colour == Colour::kIgnored && best().order() > kFirstStates))
      return false;
    const double price = price_of(lines_, *base) - price_of(lines_, best());
    if (best().noise.cost - base->noise.cost < price / 2) return false;
    const std::size_t known = standing_.neighbours.size();
    if (elect(next_.with_a_mode(Candidate(*base)))) return true;
    standing_.neighbours.resize(known);
    return false;
  }

  Standing of_given_order() {
    while (best().order() < rules_.order && affordable()) {
      std::vector<Candidate> trials = next_.with_a_mode(best());
      if (trials.empty() || trials[0].noise.cost == kInfinity) break;
      standing_.best = std::move(trials[0]);
      trials.clear();
      next_.add_feedthroughs(trials);
      if (best().order() == rules_.order) next_.add_disturbances(trials);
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
  Challengers next_;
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
