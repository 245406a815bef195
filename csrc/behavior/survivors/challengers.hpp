// The structures next to a candidate, each fitted as far as it may matter.
#pragma once

#include <functional>
#include <optional>

#include "behavior/candidates/fitting.hpp"

namespace dissipa {

struct Rules {
  Index order = -1;                   // If not negative, the plant has this order and no dead time.
  std::optional<bool> feedthrough{};  // Likewise if not empty.
  bool feedback = false;
};

constexpr Index kFirstStates = 6;  // Up to here, a new mode changes what all the others do.

// The cost with the price of the structure.
double score_of(const Lines& lines, const Candidate& candidate);

class Challengers {
 public:
  using List = std::vector<Candidate>;

  // `best` is the holder at the time of each call.
  Challengers(Fitter& fitter, const Rules& rules, const Candidate& best, Index most_states)
      : fitter_(fitter),
        lines_(fitter.lines()),
        rules_(rules),
        best_(best),
        most_states_(most_states) {}

  List with_a_mode(const Candidate& base);  // The most promising comes first.
  List richer();
  // Also with other dead times. Those of them that are worse go to `losers`.
  List simpler(List& losers);
  void add_disturbances(List& trials);
  void add_feedthroughs(List& trials);
  // A start from other lines or other weights, fitted. Where that makes a mode last, the mode goes.
  static Candidate taken_up(Fitter& fitter, const Rules& rules, const Candidate& start,
                            Index most_states);

 private:
  using Move = std::function<void(Challengers&, List&)>;
  // The trials of all moves, in order. No move sees the work of another, so they may share threads.
  List trials_of(const std::vector<Move>& moves);

  bool may_gain_by_a_mode() const;
  Candidate fitted(Candidate start);
  std::optional<Candidate> best_of(const List& starts);
  Candidate with_delay(Candidate candidate, Index input, Index delay);
  Candidate retimed(Candidate candidate, List* losers = nullptr);

  Fitter& fitter_;
  const Lines& lines_;
  const Rules& rules_;
  const Candidate& best_;
  Index most_states_;
};

}  // namespace dissipa
