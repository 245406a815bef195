#include "behavior/survivors/judgement.hpp"

#include <algorithm>
#include <cmath>

#include "behavior/candidates/fitting.hpp"
#include "model/modes.hpp"

namespace dissipa {
namespace {

// However the errors gather, a parameter that takes this share off their squares is a real one.
constexpr double kPlainShare = 0.08;
// The price of a parameter in a rival: between Akaike's 2 and Schwarz's log of the samples.
constexpr double kHintPrice = 3;
// An eliminated parameter takes 1 off the cost by chance, and tells nothing of the plant.
constexpr double kNuisancePrice = 1.5;
constexpr double kLeastOutputShare = 0.1;  // Of the variance, for modes that do not die out.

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
    const double width = std::max(1 - std::abs(pole), 1 / real(lines.longest()));
    if (pole.imag() != 0) searched += std::log(std::max(lines.top() / width / 2, 1.0));
  }
  const double nuisance =
      real(nuisance_size(lines, candidate)) * real(static_cast<Index>(lines.trials().size()));
  const double values = lines.values() * real(lines.outputs());
  const double left = values - parameters - nuisance - 2;
  if (left < values / 4) return kInfinity;
  return (each * parameters + kNuisancePrice * nuisance) * values / left + searched;
}

double schwarz_price(const Lines& lines) { return std::log(lines.values() + 8); }

}  // namespace

double price_of(const Lines& lines, const Candidate& candidate) {
  return priced(lines, candidate, schwarz_price(lines));
}

double dispersion_of(const Lines& lines, const Candidate& better, const Candidate& worse) {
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
  for (Index e = 0; e < static_cast<Index>(lines.trials().size()); ++e) {
    for (Index i = 0; i < lines.outputs(); ++i) {
      const auto weights = better.noise.weights[e].col(i);
      const ComplexVector left = better.errors[e].col(i).cwiseProduct(weights);
      const ComplexVector change = worse.errors[e].col(i).cwiseProduct(weights) - left;
      in_frequency.add(change.cwiseAbs2(), left.cwiseAbs2());
      in_time.add(lines.signal_of(e, change).cwiseAbs2(), lines.signal_of(e, left).cwiseAbs2());
    }
  }
  return std::min(in_time.value() * in_frequency.value(),
                  std::max(kPlainShare * lines.values() / schwarz_price(lines), 1.0));
}

double advantage(const Lines& lines, const Candidate& challenger, const Candidate& holder) {
  const double gain = holder.noise.cost - challenger.noise.cost;
  const double price = price_of(lines, challenger) - price_of(lines, holder);
  if (!std::isfinite(gain - price)) return gain - price > 0 ? kInfinity : -kInfinity;
  // Dispersion shrinks the difference in cost, which matters only if that outweighs the price.
  if (gain * price <= 0 || std::abs(gain) < std::abs(price)) return gain - price;
  return gain / (gain > 0 ? dispersion_of(lines, challenger, holder)
                          : dispersion_of(lines, holder, challenger)) -
         price;
}

double handicap_of(const Lines& lines, const Candidate& rival, const Candidate& best) {
  const double loss = rival.noise.cost - best.noise.cost;
  if (!std::isfinite(loss)) return kInfinity;
  const double dispersion =
      loss > 0 ? dispersion_of(lines, best, rival) : dispersion_of(lines, rival, best);
  return std::max(
      loss / dispersion + priced(lines, rival, kHintPrice) - priced(lines, best, kHintPrice), 0.0);
}

bool is_supported(const Lines& lines, const Candidate& candidate) {
  const System& plant = candidate.plant;
  const Eigen::ArrayX<bool> lasting = schur_eigenvalues(plant.a).array().abs() >
                                      std::exp(-0.99 * kSettling / real(lines.longest()));
  if (!lasting.any()) return true;
  const Matrix projector = spectral_projector({plant.a, identity(plant.order())}, lasting);
  if (!projector.allFinite()) return false;
  const System part{plant.a, times(projector, plant.b), plant.c, 0 * plant.d};
  const auto variation = [](const Matrix& signals) -> Vector {
    return (signals.rowwise() - signals.colwise().mean()).colwise().squaredNorm();
  };
  Vector carried = Vector::Zero(lines.outputs());
  Vector whole = carried;
  for (const Trial& trial : lines.trials()) {
    Matrix u = trial.u;
    u.rowwise() -= lines.rest() ? Eigen::RowVectorXd(trial.u.row(0)) : trial.u.colwise().mean();
    Vector state = Vector::Zero(plant.order());
    carried += variation(simulate(part, u.transpose(), state).transpose());
    whole += variation(trial.y);
  }
  return (carried.array() > kLeastOutputShare * whole.array()).any();
}

}  // namespace dissipa
