// What the witnesses' objections to its plants mean for a loop. Each plant is replaced by its
// witness, line by line, and the loop is closed on the responses.
#pragma once

#include <functional>
#include <optional>

#include "dissipativity/least_supply.hpp"
#include "loop/network.hpp"
#include "model/frequency.hpp"

namespace dissipa {

struct Interval {
  double low, high;
};

// The figure for a steady sine, from the response to it.
using SteadyFigure = std::function<double(const ComplexMatrix&)>;

// Figures within this share of each other lead to the same decision: specifications on gains and
// margins are given to two digits.
constexpr double kPracticallySame = 0.05;

class Objections {
 public:
  explicit Objections(const Network& network) : Objections(network, false) {}

  // "Unstable" rests on a few frequencies, so a weaker objection there is enough to leave it open.
  static bool dispute_instability(const Network& network, const ClosedLoop& loop);
  // By what share one deviation of a witness moves the return difference, at the highest frequency
  // at which the loop follows half of a change of that plant.
  static double vagueness_at_bandwidth(const Network& network);

  // Whether the loop's stability may be other than that of its estimate.
  bool upset(bool stable) const;
  // Whether the loop's stability rests on a band in which a record shows the controller.
  bool rests_on_a_controller_band() const;
  // The bands in which a path is contradicted that the loop's response depends on.
  std::vector<Band> bands() const;
  // The most by which a witness changes the response of an output, over the peak of that response.
  double relative_change() const;

  struct Question {
    SteadyFigure steady;
    bool is_gain;  // Else a small figure is the bad one.
    Band band;
    double horizon;
  };
  struct Weight {
    Interval range;  // What the figure's interval has to include.
    // The frequency at which a witness plainly changes the figure, if any: to a tenth worse, or to
    // well outside its interval.
    std::optional<double> decisive;
  };
  // `own` is the interval of the figure `least` by the plants' own errors, which reach `quantile`
  // deviations. With `upset`, those errors count for nothing.
  Weight weigh(const Question& question, const Least& least, Interval own, double quantile,
               bool upset) const;

 private:
  struct Line {
    const WitnessLine* witness;
    std::size_t block;
    ComplexMatrix open;  // Of all blocks, side by side.
  };
  struct Spread {
    double centre, least, most;
  };

  // Without `all`, a plant that is nowhere contradicted gives no lines.
  Objections(const Network& network, bool all);

  double largest_move(const Line& line, const ComplexMatrix& change) const;
  double largest_error(const Line& line, const Matrix& sizes) const;
  ComplexMatrix open_at(double frequency) const;
  // A matrix of one plant's size, wherever that plant stands among the blocks.
  ComplexMatrix placed(std::size_t block, const ComplexMatrix& change) const;
  ComplexMatrix closed(const ComplexMatrix& open) const;
  ComplexMatrix return_of(const ComplexMatrix& open) const;
  Spread spread_of(const Line& line, const SteadyFigure& figure, bool all_paths,
                   double reach) const;

  const Network& network_;
  mutable std::vector<FrequencyResponse> responses_;
  std::vector<Line> lines_;
};

}  // namespace dissipa
