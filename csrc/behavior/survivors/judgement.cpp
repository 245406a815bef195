#include "behavior/survivors/judgement.hpp"

#include <algorithm>
#include <cmath>

#include "behavior/candidates/fitting.hpp"
#include "behavior/survivors/flanks.hpp"
#include "model/modes.hpp"

namespace dissipa {
namespace {

// However the errors gather, a parameter that takes this share off their squares is a real one.
constexpr double kPlainShare = 0.03;
constexpr double kStaircaseShare = 0.15;  // The same where the errors are a converter's steps.
// An eliminated parameter takes 1 off the cost by chance, and tells nothing of the plant.
constexpr double kNuisancePrice = 1.5;
// The odds against a rig that drifts much though it is at rest: enough to keep it from being a
// rival where an integrator fits as well, and little beside a wait that shows the drift.
constexpr double kUnsteadyRest = 20;
constexpr double kLeastOutputShare = 0.1;  // Of the variance, for modes that do not die out.
constexpr double kVisibleShare = 0.015;    // Likewise, for an error that a plot would show.

double priced(const Lines& lines, const Candidate& candidate, double each) {
  double parameters = real(candidate.order() * (lines.inputs() + lines.outputs()));
  double searched = 0;  // A value that is picked from many explains more by chance.
  for (Index j = 0; j < lines.inputs(); ++j) {
    parameters += candidate.feedthrough[j] ? real(lines.outputs()) : 0;
    parameters += candidate.delays[j] > 0 ? 0.5 : 0;
    searched += std::log1p(real(candidate.delays[j]));
  }
  for (const double tone : candidate.tones) parameters += tone > 0 ? 3 : 1;
  for (const Complex& pole : schur_eigenvalues(candidate.plant.a)) {
    const double width =
        std::max(std::abs(1 - std::abs(pole)), 1 / lines.resolving(std::arg(pole)));
    if (pole.imag() != 0) searched += std::log(std::max(lines.top() / width / 2, 1.0));
  }
  const double nuisance =
      real(nuisance_size(lines, candidate)) * real(static_cast<Index>(lines.trials().size()));
  const double values = lines.values() * real(lines.outputs());
  const double left = values - parameters - nuisance - 2;
  if (left < values / 4) return kInfinity;
  return (each * parameters + kNuisancePrice * nuisance) * values / left + searched +
         (lines.rest() && may_hide_an_integrator(candidate) ? kUnsteadyRest : 0);
}

double schwarz_price(const Lines& lines) { return std::log(lines.values() + 8); }

bool simulates_plainly_better(const Lines& lines, const Candidate& better, const Candidate& worse) {
  return simulation_squares(lines, worse) - simulation_squares(lines, better) >
         kVisibleShare * output_squares(lines);
}

bool carries_output(const Lines& lines, const System& plant, const Eigen::ArrayX<bool>& mode) {
  const Matrix projector = spectral_projector({plant.a, identity(plant.order())}, mode);
  if (!projector.allFinite()) return false;
  const System part{plant.a, times(projector, plant.b), plant.c, 0 * plant.d};
  Vector carried = Vector::Zero(lines.outputs());
  Vector whole = carried;
  for (const Trial& trial : lines.trials()) {
    Matrix u = trial.u;
    u.rowwise() -=
        lines.held_before() ? Eigen::RowVectorXd(trial.u.row(0)) : trial.u.colwise().mean();
    Vector state = Vector::Zero(plant.order());
    carried += variation_of(simulate_in_blocks(part, u.transpose(), state).transpose());
    whole += variation_of(trial.y);
  }
  return (carried.array() > kLeastOutputShare * whole.array()).any();
}

// A response has to show each new mode that it does not resolve, and in several lines, since one
// may stray. A peak between two lines shows on its flanks. A mode that grows, or is slower than all
// the lines, decides stability, so it also has to be a good part of the response there.
bool shows_new_modes(const Lines& lines, const Candidate& candidate, const Candidate& holder) {
  constexpr double kPlainGain = 8;  // In one line's cost: twice its deviation, in both parts.
  constexpr double kGoodPart = 0.1;
  constexpr Index kFewestLines = 3;
  const auto has_more = [&](const auto& of_a_kind) {
    const auto count = [&](const Candidate& one) {
      return schur_eigenvalues(one.plant.a).unaryExpr(of_a_kind).count();
    };
    return count(candidate) > count(holder);
  };
  const bool lasts = has_more([&](Complex pole) {
    return std::abs(pole) > 1 || std::abs(pole - 1.0) * real(lines.longest()) < kSettling;
  });
  const bool sharp = has_more([&](Complex pole) {
    return std::abs(1 - std::abs(pole)) * lines.resolving(std::arg(pole)) < kSettling;
  });
  Eigen::ArrayXd gains = Eigen::ArrayXd::Zero(lines.sheets()[0].size());
  Eigen::ArrayXd parts = gains;
  for (Index e = 0; e < lines.measured_sheets(); ++e) {
    const ComplexMatrix& now = candidate.errors[e];
    const ComplexMatrix& before = holder.errors[e];
    gains += (before.cwiseAbs2() - now.cwiseAbs2())
                 .cwiseProduct(candidate.noise.weights[e].cwiseAbs2())
                 .rowwise()
                 .sum()
                 .array();
    parts = parts.max((before - now)
                          .cwiseAbs()
                          .cwiseQuotient(lines.sheets()[e].sizes)
                          .rowwise()
                          .maxCoeff()
                          .array());
  }
  if (lasts && (parts > kGoodPart).count() < kFewestLines) return false;
  return !sharp || lasts || (gains > kPlainGain).count() >= kFewestLines;
}

}  // namespace

double output_squares(const Lines& lines) {
  double whole = 0;
  for (const Sheet& sheet : lines.sheets()) whole += sheet.squares(sheet.y);
  return whole;
}

double simulation_squares(const Lines& lines, const Candidate& candidate) {
  double sum = 0;
  for (Index e = 0; e < lines.measured_sheets(); ++e)
    sum += lines.sheets()[e].squares(candidate.errors[e]);
  return sum;
}

bool explains_most(const Lines& lines, const Candidate& candidate) {
  return 2 * simulation_squares(lines, candidate) < output_squares(lines);
}

bool simulates_far_better(const Lines& lines, const Candidate& better, const Candidate& worse) {
  return simulation_squares(lines, worse) - simulation_squares(lines, better) >
         2 * kVisibleShare * output_squares(lines);
}

bool may_hide_an_integrator(const Candidate& candidate) {
  constexpr double kMost = 0.5;
  return candidate.drifts() && candidate.drift_share > kMost;
}

double price_of(const Lines& lines, const Candidate& candidate) {
  return priced(lines, candidate, schwarz_price(lines));
}

double dispersion_of(const Lines& lines, const Candidate& better, const Candidate& worse) {
  double least = kInfinity;
  for (Index i = 0; i < lines.outputs(); ++i)
    least = std::min(least, staircase_of(lines.trials(), i).samples);
  least = std::min(least, kStaircaseShare * lines.values() / schwarz_price(lines));
  const double most = std::max({kPlainShare * lines.values() / schwarz_price(lines), least, 1.0});
  if (better.noise.colour == Colour::kIgnored) return most;
  // The errors' mean square where the change is, over their mean square everywhere.
  struct Ratio {
    double joint = 0, change = 0, errors = 0, count = 0;
    void add(const Vector& changes, const Vector& squares) {
      joint += changes.dot(squares);
      change += changes.sum();
      errors += squares.sum();
      count += real(squares.size());
    }
    double value() const {
      return joint > 0 ? std::max(joint * count / (change * errors), 1.0) : 1;
    }
  };
  Ratio in_time;
  Ratio in_frequency;
  for (Index e = 0; e < lines.measured_sheets(); ++e) {
    for (Index i = 0; i < lines.outputs(); ++i) {
      const auto weights = better.noise.weights[e].col(i);
      const ComplexVector left = better.errors[e].col(i).cwiseProduct(weights);
      const ComplexVector change = worse.errors[e].col(i).cwiseProduct(weights) - left;
      in_frequency.add(change.cwiseAbs2(), left.cwiseAbs2());
      if (lines.is_response()) continue;
      in_time.add(lines.signal_of(e, change).cwiseAbs2(), lines.signal_of(e, left).cwiseAbs2());
    }
  }
  const double shared =
      lines.is_response() ? lines_per_error(lines, better.errors, better.noise) : in_time.value();
  return std::clamp(shared * in_frequency.value(), least, most);
}

double advantage(const Lines& lines, const Candidate& challenger, const Candidate& holder) {
  const double gain = holder.noise.cost - challenger.noise.cost;
  const double price = price_of(lines, challenger) - price_of(lines, holder);
  if (!std::isfinite(gain - price)) return gain - price > 0 ? kInfinity : -kInfinity;
  // Dispersion shrinks the difference in cost, which matters only if that outweighs the price.
  if (gain * price <= 0 || std::abs(gain) < std::abs(price)) return gain - price;
  const Candidate& better = gain > 0 ? challenger : holder;
  const Candidate& worse = gain > 0 ? holder : challenger;
  // Until all large modes are found, the errors gather where each of them rings.
  if (better.noise.colour == Colour::kMeasured && simulates_plainly_better(lines, better, worse))
    return gain - price;
  return gain / dispersion_of(lines, better, worse) - price;
}

double handicap_of(const Lines& lines, const Candidate& rival, const Candidate& best) {
  const double loss = rival.noise.cost - best.noise.cost;
  if (!std::isfinite(loss)) return kInfinity;
  const double dispersion =
      loss > 0 ? dispersion_of(lines, best, rival) : dispersion_of(lines, rival, best);
  // The dead time of a step response is nearly always lags in part, whether they show or not.
  const bool smoother = lines.held_before() && rival.order() == best.order() + 1 &&
                        longest_of(rival.delays) + 1 < longest_of(best.delays);
  const double each = smoother ? 0 : kHintPrice;
  // Noise that wanders ends far from where it began. To the lines that is a drift, and from rest no
  // transient takes it up, so it would pass for a part of the gain.
  if (lines.rest() && wanders(best.noise) && rival.drifts() && !best.drifts() &&
      rival.order() == best.order() && !may_hide_an_integrator(rival))
    return std::max(loss / dispersion, 0.0);
  return std::max(loss / dispersion + priced(lines, rival, each) - priced(lines, best, each), 0.0);
}

Eigen::ArrayX<bool> lasting_poles(const Lines& lines, const Candidate& candidate) {
  return schur_eigenvalues(candidate.plant.a).array().unaryExpr([&](Complex pole) {
    const bool rings = std::abs(pole.imag()) > 1 - std::abs(pole) || pole.real() < 0;
    return std::abs(pole) > std::exp(-kSettling / real(rings ? lines.period() : lines.longest()));
  });
}

bool is_supported(const Lines& lines, const Candidate& candidate) {
  const ComplexVector poles = schur_eigenvalues(candidate.plant.a);
  const double resolution = kSettling / real(lines.longest());
  Eigen::ArrayX<bool> lasting = lasting_poles(lines, candidate);
  for (Index k = 0; k < poles.size(); ++k) {
    if (!lasting(k)) continue;
    // Poles that the record cannot tell apart count as one mode.
    const Eigen::ArrayX<bool> mode = (poles.array() - poles(k)).abs() < 2 * resolution ||
                                     (poles.array() - std::conj(poles(k))).abs() < 2 * resolution;
    if (!carries_output(lines, candidate.plant, mode)) return false;
    lasting = lasting && !mode;
  }
  return true;
}

bool is_supported(const Lines& lines, const Candidate& candidate, const Candidate& holder) {
  constexpr double kLinear = 1e-6;   // Of the outputs' variance: no rig's misfit is as small.
  constexpr double kHopeless = 1.5;  // Likewise: a model that simulates worse than none at all.
  const Index known = lasting_poles(lines, holder).count();
  const Eigen::ArrayX<bool> lasting = lasting_poles(lines, candidate);
  const Index now = lasting.count();
  if (simulation_squares(lines, candidate) >
      std::max(kHopeless * output_squares(lines), simulation_squares(lines, holder)))
    return false;
  if (lines.is_response()) return shows_new_modes(lines, candidate, holder);
  if (now <= known) return true;
  const ComplexVector poles = schur_eigenvalues(candidate.plant.a);
  Index shown = 0;
  for (Index k = 0; k < poles.size(); ++k) {
    if (lasting(k) && poles(k).imag() > 0 &&
        shows_on_its_flanks(lines, poles(k), candidate, holder))
      shown += 2;
  }
  if (now - shown <= known) return true;
  if (candidate.noise.colour == Colour::kMeasured &&
      (holder.noise.cost - candidate.noise.cost > lines.values() * std::log(4.0) ||
       simulation_squares(lines, candidate) < kLinear * output_squares(lines)))
    return true;
  return (now == 1 || simulates_plainly_better(lines, candidate, holder)) &&
         is_supported(lines, candidate);
}

}  // namespace dissipa
