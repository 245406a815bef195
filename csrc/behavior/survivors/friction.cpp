#include "behavior/survivors/friction.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "base/interrupt.hpp"
#include "behavior/survivors/judgement.hpp"

namespace dissipa {
namespace {

struct Switch {
  bool of_input, of_rate;
  double turning;  // The share of the signal's size within which its sign turns.
};

constexpr double kDry = 0.005;  // Not with every ripple.
constexpr double kCreeping = 0.1;
constexpr std::array<Switch, 5> kSwitches{{
    {false, true, kDry},       // Friction on a position,
    {false, true, kCreeping},  // the same in a lubricated or elastic contact,
    {false, false, kDry},      // and friction on a speed.
    {true, true, kDry},        // Backlash.
    {true, false, kDry},       // A dead zone.
}};

// The level at which a term turns: that of rest, or the sensor's zero if the signal passes it.
double centre_of(const Vector& signal, bool rest, double zero) {
  if (rest) return signal(0);
  return signal.minCoeff() < zero && zero < signal.maxCoeff() ? zero : signal.mean();
}

Vector term_of(const Switch& kind, const Vector& signal, double centre) {
  const Index count = signal.size() - 1;
  Vector term = signal.array() - centre;
  if (kind.of_rate) term << 0, signal.tail(count) - signal.head(count);
  term = (term / (kind.turning * largest(term) + 1e-300)).array().tanh();
  // Backlash stays on the side to which the input last moved.
  for (Index t = 1; kind.of_input && kind.of_rate && t <= count; ++t)
    term(t) += (1 - std::abs(term(t))) * term(t - 1);
  return term;
}

// The lines with the terms as further inputs. They follow a model's own output, which has no noise
// that they could explain.
std::unique_ptr<Lines> with_terms(const Lines& lines, const Switch& kind,
                                  const std::vector<Matrix>& errors) {
  Trials trials = lines.trials();
  for (std::size_t e = 0; e < trials.size(); ++e) {
    Matrix terms = kind.of_input ? trials[e].u : trials[e].y;
    if (!kind.of_input) terms.bottomRows(errors[e].rows()) -= errors[e];
    for (Index k = 0; k < terms.cols(); ++k) {
      const double zero = trials[e].zeros(kind.of_input ? k : lines.inputs() + k);
      terms.col(k) = term_of(kind, terms.col(k), centre_of(terms.col(k), lines.rest(), zero));
    }
    trials[e].u = side_by_side(trials[e].u, terms);
  }
  return std::make_unique<Lines>(lines, std::move(trials));
}

Candidate with_more_inputs(Candidate candidate, const Lines& extended, const Switch& kind) {
  System& plant = candidate.plant;
  const Index terms = extended.inputs() - plant.inputs();
  plant.b = side_by_side(plant.b, Matrix::Zero(plant.order(), terms));
  plant.d = side_by_side(plant.d, Matrix::Zero(plant.outputs(), terms));
  for (Index j = 0; j < terms; ++j) {
    candidate.delays.push_back(kind.of_input ? candidate.delays[j] : 0);
    candidate.feedthrough.push_back(false);
  }
  // An assumption about an input is one about a term too.
  candidate.noise.weights.resize(extended.sheets().size(), Matrix(candidate.noise.weights.back()));
  return candidate;
}

class Trier {
 public:
  Trier(const Finding& finding, bool stable) : finding_(finding), stable_(stable) {}

  // The price of the terms, in a candidate of this order.
  double price(const Switch& kind, Index order) const {
    const Lines& lines = *finding_.lines;
    return real((order + 2) * (kind.of_input ? lines.inputs() : lines.outputs())) *
           std::log(lines.values());
  }

  // The kinds whose first step takes most off the cost of `base`, and a good part of their price.
  std::vector<const Switch*> most_promising(const Candidate& base) const {
    constexpr std::size_t kMostFitted = 2;
    std::multimap<double, const Switch*> by_cost;
    for (const Switch& kind : kSwitches) {
      if (interrupted()) return {};
      const auto lines = with_terms(*finding_.lines, kind, finding_.errors);
      const double cost = Fitter(*lines, stable_).promise(with_more_inputs(base, *lines, kind));
      if (base.noise.cost - cost > price(kind, base.order()) / 2) by_cost.emplace(cost, &kind);
    }
    std::vector<const Switch*> kinds;
    for (const auto& [cost, kind] : by_cost) {
      if (kinds.size() < kMostFitted) kinds.push_back(kind);
    }
    return kinds;
  }

  std::optional<Switched> fitted(const Candidate& base, const Switch& kind) const {
    constexpr int kStepsARound = 8;
    constexpr int kRounds = 3;  // A better model has a better output, and so better terms.
    Switched trial{with_terms(*finding_.lines, kind, finding_.errors), {}};
    trial.candidate = with_more_inputs(base, *trial.lines, kind);
    for (int round = 0; round < (kind.of_input ? 1 : kRounds) && !interrupted(); ++round) {
      if (round > 0)
        trial.lines =
            with_terms(*finding_.lines, kind, errors_in_time(*trial.lines, trial.candidate));
      Fitter fitter(*trial.lines, stable_);
      trial.candidate = fitter.refined(fitter.adopted(std::move(trial.candidate)), kStepsARound);
      if (trial.candidate.noise.cost == kInfinity) return {};
    }
    return trial;
  }

  // How much better than the best it is, beyond its price; not positive unless it is friction.
  double lead(const Switched& trial, const Candidate& base, const Switch& kind) const {
    const Candidate& candidate = trial.candidate;
    const Lines& lines = *finding_.lines;
    const Candidate& best = finding_.best();
    const Matrix& b = candidate.plant.b;
    // A term that helps the input is a saturation, whose linear part is what the loop sees.
    if (kind.of_input &&
        b.leftCols(lines.inputs()).cwiseProduct(b.rightCols(lines.inputs())).sum() >= 0)
      return 0;
    if (lasting_poles(lines, candidate).count() > lasting_poles(lines, best).count()) return 0;
    // Terms that are nearly the input itself can cancel any plant.
    constexpr double kCancelling = 4;  // Times the squares of the outputs.
    Candidate bare = candidate;
    bare.plant.b.rightCols(b.cols() - lines.inputs()).setZero();
    if (simulation_squares(lines, with_best_nuisance(*trial.lines, std::move(bare))) >
        kCancelling * output_squares(lines))
      return 0;
    const double gain = best.noise.cost - candidate.noise.cost;
    const double dispersion = gain > 0 ? dispersion_of(lines, candidate, best) : 1;
    return gain / dispersion + price_of(lines, best) - price_of(lines, base) -
           price(kind, base.order());
  }

 private:
  const Finding& finding_;
  bool stable_;
};

}  // namespace

std::optional<Switched> with_switching_terms(const Finding& finding, bool stable) {
  if (finding.best().order() == 0) return {};
  // The best candidate may have spent modes on mimicking the terms. The outline has none to spare.
  std::vector<Candidate> bases{finding.best()};
  if (finding.outline.order() > 0 && finding.outline.order() < finding.best().order()) {
    Candidate plain = Fitter(*finding.lines, stable).carried_over(finding.outline);
    if (plain.noise.cost < kInfinity) bases.push_back(std::move(plain));
  }
  const Trier trier(finding, stable);
  std::optional<Switched> found;
  double most = 0;
  for (const Candidate& base : bases) {
    for (const Switch* promising : trier.most_promising(base)) {
      const Switch& kind = *promising;
      std::optional<Switched> trial = trier.fitted(base, kind);
      const double lead = trial ? trier.lead(*trial, base, kind) : 0;
      if (lead <= most) continue;
      most = lead;
      found = std::move(trial);
    }
  }
  return found;
}

}  // namespace dissipa
