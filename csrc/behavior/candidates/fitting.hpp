// Maximum likelihood for one structure, by variable projection (Golub and Pereyra, 1973). The
// spectrum of the noise is measured anew after every step.
#pragma once

#include <memory>

#include "behavior/candidates/equations.hpp"

namespace dissipa {

// A mode whose pole is this many times 1 / samples inside the circle dies out within the record.
constexpr double kSettling = 3;

// No pole lies nearer to the circle than this many times 1 / samples. An integrator may lie as far
// outside it, since it must be free to come out on either side of 1.
constexpr double kSharpest = 0.25;

constexpr int kRefittingIterations = 10;  // For a candidate that is nearly right already.

// Whether the lines could show that a mode of this speed grows. A faster one would only mimic a
// lead.
bool shows_growth(const Lines& lines, Complex pole);

class Fitter {
 public:
  // With `stable`, no pole may reach the unit circle. `effort` multiplies the share of work.
  Fitter(const Lines& lines, bool stable, Colour colour = Colour::kMeasured, double effort = 1)
      : lines_(lines),
        meter_(std::make_shared<NoiseMeter>(lines, colour)),
        stable_(stable),
        effort_(effort) {}

  const Lines& lines() const { return lines_; }
  const NoiseMeter& meter() const { return *meter_; }
  // False once the search has had its share of work, or is interrupted.
  bool may_go_on() const;
  // Counts what copies of it have done since they were made.
  void add_work_of(const std::vector<Fitter>& copies);

  // The candidate without a plant, which takes all of the outputs for noise.
  Candidate nothing() const;
  // A candidate that was fitted to other lines, or whose structure was changed, made fit for these.
  Candidate adopted(Candidate candidate);
  // The same without the weights that it had.
  Candidate reweighted(Candidate candidate);
  // That, and refined.
  Candidate carried_over(Candidate candidate, int iterations = kRefittingIterations);
  // The cost that one step promises to a candidate whose structure was changed.
  double promise(Candidate candidate);
  // Gives up once the cost cannot plausibly fall below `target`.
  Candidate refined(Candidate candidate, int iterations, double target = kInfinity);

 private:
  Equations equations(const Candidate& candidate, Scope scope);
  bool tidy(Candidate& candidate) const;
  double solve_residues(Candidate& candidate);
  void measure(Candidate& candidate) const;

  const Lines& lines_;
  std::shared_ptr<const NoiseMeter> meter_;
  bool stable_;
  double effort_, work_ = 0;
};

}  // namespace dissipa
