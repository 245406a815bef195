#include "behavior/survivors/friction.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "behavior/candidates/fitting.hpp"
#include "behavior/survivors/judgement.hpp"
#include "behavior/survivors/outliers.hpp"

namespace dissipa {
namespace {

enum class Switch : std::uint8_t {
  kOutputRate,  // Friction on a position.
  kOutput,      // Friction on a speed.
  kInputRate,   // Backlash.
  kInput,       // A dead zone.
};

// The sign of a signal, which turns within a small part of its size rather than with every ripple.
Vector soft_sign(const Vector& signal) {
  constexpr double kTurning = 0.005;
  return (signal / (kTurning * largest(signal) + 1e-300)).array().tanh();
}

Vector term_of(Switch kind, const Vector& u, const Vector& y, bool rest) {
  const Vector& signal = kind == Switch::kOutputRate || kind == Switch::kOutput ? y : u;
  if (kind == Switch::kOutput || kind == Switch::kInput)
    return soft_sign(signal.array() - (rest ? signal(0) : signal.mean()));
  Vector rate = Vector::Zero(signal.size());
  rate.tail(signal.size() - 1) = signal.tail(signal.size() - 1) - signal.head(signal.size() - 1);
  Vector term = soft_sign(rate);
  // Backlash stays on the side to which the input last moved.
  for (Index t = 1; kind == Switch::kInputRate && t < term.size(); ++t)
    term(t) += (1 - std::abs(term(t))) * term(t - 1);
  return term;
}

bool acts_on_input(Switch kind) { return kind == Switch::kInputRate || kind == Switch::kInput; }

// The lines with the term as a second input. It follows a model's own output, which has no noise
// that the term could explain.
std::unique_ptr<Lines> with_term(const Lines& lines, Switch kind,
                                 const std::vector<Matrix>& errors) {
  Trials trials = lines.trials();
  for (std::size_t e = 0; e < trials.size(); ++e) {
    Vector y = trials[e].y;
    y.tail(errors[e].rows()) -= errors[e];
    trials[e].u = side_by_side(trials[e].u, term_of(kind, trials[e].u, y, lines.rest()));
  }
  return std::make_unique<Lines>(lines, std::move(trials));
}

Candidate with_second_input(Candidate candidate, const Lines& extended, Switch kind) {
  candidate.plant.b = side_by_side(candidate.plant.b, 0 * candidate.plant.b);
  candidate.plant.d = side_by_side(candidate.plant.d, 0 * candidate.plant.d);
  candidate.delays.push_back(acts_on_input(kind) ? candidate.delays[0] : 0);
  candidate.feedthrough.push_back(false);
  // An assumption about the input is one about the term too.
  if (extended.sheets().size() > candidate.noise.weights.size())
    candidate.noise.weights.push_back(candidate.noise.weights.back());
  return candidate;
}

}  // namespace

std::optional<Switched> with_switching_term(const Lines& lines, const Candidate& best,
                                            bool stable) {
  constexpr int kStepsARound = 8;
  constexpr int kRounds = 3;  // A better model has a better output, and so a better term.
  if (lines.inputs() != 1 || lines.outputs() != 1 || best.order() == 0) return {};
  const std::vector<Matrix> errors = errors_in_time(lines, best);
  const double price = real(best.order() + 2) * std::log(lines.values());
  std::optional<Switched> found;
  double most = price;
  for (const Switch kind :
       {Switch::kOutputRate, Switch::kOutput, Switch::kInputRate, Switch::kInput}) {
    Switched trial{with_term(lines, kind, errors), {}};
    trial.candidate = with_second_input(best, *trial.lines, kind);
    if (interrupted() ||
        best.noise.cost - Fitter(*trial.lines, stable).promise(trial.candidate) < price / 2)
      continue;
    for (int round = 0;
         round < (acts_on_input(kind) ? 1 : kRounds) && trial.candidate.noise.cost < kInfinity;
         ++round) {
      if (round > 0)
        trial.lines = with_term(lines, kind, errors_in_time(*trial.lines, trial.candidate));
      Fitter fitter(*trial.lines, stable);
      trial.candidate = fitter.refined(fitter.adopted(std::move(trial.candidate)), kStepsARound);
    }
    const Candidate& candidate = trial.candidate;
    const double gain = best.noise.cost - candidate.noise.cost;
    // A term that helps the input is a saturation, whose linear part is what the loop sees.
    const bool opposes =
        !acts_on_input(kind) || candidate.plant.b.col(0).dot(candidate.plant.b.col(1)) < 0;
    if (gain > most && opposes && gain > price * dispersion_of(lines, candidate, best) &&
        lasting_poles(lines, candidate).count() <= lasting_poles(lines, best).count()) {
      most = gain;
      found = std::move(trial);
    }
  }
  return found;
}

}  // namespace dissipa
