#include "dissipativity/uncertainty.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"
#include "linalg/similarity.hpp"
#include "model/frequency.hpp"
#include "model/sizes.hpp"

namespace dissipa {
namespace {

constexpr Index kPairs = 16;

// The z for which a standard normal variable lies within +-z with this probability.
double normal_quantile(double confidence) {
  double z = 0;
  for (int k = 0; k < 50; ++k) {
    z += (confidence - std::erf(z / std::sqrt(2.0))) * std::exp(z * z / 2) * std::sqrt(kPi / 2);
  }
  return z;
}

// Normal draws, made orthogonal so that few of them have the right covariance.
Matrix balanced_draws(Index size, Index pairs = kPairs) {
  if (size == 0) return {};
  const Index side = std::max(size, pairs);
  Random random;
  const Matrix normal =
      Matrix::NullaryExpr(side, std::min(size, pairs), [&] { return random.normal(); });
  const Matrix r = triangular_factor(normal);
  const Matrix frame = times(normal, solve_upper(r, identity(r.rows()))) * std::sqrt(real(side));
  const Matrix half = size >= pairs ? frame : Matrix(frame.transpose());
  return side_by_side(half, -half);
}

double order_statistic(Vector values, double share) {
  std::sort(values.begin(), values.end());
  return values(static_cast<Index>(share * real(values.size())));
}

// At draws `quantile` times the real size, a boundary that far away is crossed with the
// probability of one standard deviation, 16 %. A little less allows for the few draws.
constexpr double kCrossingShare = 0.12;
constexpr double kSidewaysShare = 0.8;
// Normal errors have that share below twice their median. A longer tail takes more draws to
// measure.
constexpr double kLongTail = 3;
constexpr Index kPairsForLongTail = 6 * kPairs;
constexpr double kGradientStep = 0.02;  // Standard deviations.

bool is_stable_with(const Network& network, const Vector& errors) {
  const auto system = network.system_with(errors);
  return system && (powers_die_out(system->a) || spectral_radius(system->a) < 1 - 1e-6 ||
                    ClosedLoop(*system, network.essential_states()).stable());
}

// Enlarged draws also cross many distant boundaries, one for each lightly damped mode. So draws of
// the real size have to confirm it: at 95 % confidence, 2.5 % of them cross a boundary that counts.
bool real_errors_destabilise(const Network& network, double reach) {
  constexpr double kUsualReach = 1.96;
  constexpr int kDraws = 320;
  constexpr int kEnough = 3;  // Of the 8 that are expected.
  Random random;
  int crossings = 0;
  for (int k = 0; k < kDraws && crossings < kEnough && !interrupted(); ++k) {
    const Vector errors =
        Vector::NullaryExpr(network.uncertainties(), [&] { return random.normal(); });
    crossings += is_stable_with(network, reach / kUsualReach * errors) ? 0 : 1;
  }
  return crossings >= kEnough;
}

// Whether errors of `reach` standard deviations take the loop from one verdict to the other.
bool noise_crosses_boundary(const Network& network, const Matrix& draws, double reach,
                            bool stable) {
  Index crossings = 0;
  for (Index k = 0; k < draws.cols() && !interrupted(); ++k)
    crossings += is_stable_with(network, reach * draws.col(k)) != stable ? 1 : 0;
  return real(crossings) > kCrossingShare * real(draws.cols()) &&
         (!stable || real_errors_destabilise(network, reach));
}

// The figure of a network under errors, given that of its own loop.
class Drawn {
 public:
  Drawn(const Network& network, const Figure& figure, const ClosedLoop& loop, const Least& least)
      : network_(network),
        figure_(figure),
        loop_(loop),
        least_(least),
        size_(std::abs(least.value) + least.scale) {
    // A shortcut does without the care of a ClosedLoop, so it first has to find the known figure.
    constexpr double kSameFigure = 1e-9;
    if (figure.shortcut_at) shortcut_ = figure.shortcut_at(loop, least);
    if (shortcut_ && !(std::abs(shortcut_(network.system(), kFullAccuracy) - least.value) <=
                       kSameFigure * size_))
      shortcut_ = nullptr;
  }

  Vector values(const Matrix& errors, double tolerance) const {
    const Vector essential = network_.essential_states();
    Vector found = Vector::Constant(errors.cols(), figure_.if_ill_posed);
    parallel_for(errors.cols(), [&](Index k) {
      const auto system = network_.system_with(errors.col(k));
      if (!system || interrupted()) return;
      double value = shortcut_ ? shortcut_(*system, tolerance) : kUnknown;
      if (!(std::abs(value - least_.value) <= size_))  // Nor is it trusted far from there.
        value = figure_.of_loop(ClosedLoop(*system, essential), tolerance).value;
      if (!std::isnan(value)) found(k) = value;
    });
    return found;
  }

  Vector gradient() const {
    if (const Tangent tangent =
            figure_.tangent_at ? figure_.tangent_at(loop_, least_) : Tangent()) {
      const double here = tangent(network_.system());
      Vector slopes = slopes_of(network_, tangent, here);
      if (slopes.allFinite() &&
          std::abs(here - least_.value) <= 0.1 * (std::abs(least_.value) + slopes.norm()))
        return slopes;
    }
    const Matrix steps = kGradientStep * identity(network_.uncertainties());
    return (values(steps, kFullAccuracy).array() - least_.value) / kGradientStep;
  }

 private:
  const Network& network_;
  const Figure& figure_;
  const ClosedLoop& loop_;
  const Least& least_;
  double size_;
  Shortcut shortcut_;
};

}  // namespace

Vector slopes_of(const Network& network, const Tangent& tangent, double here) {
  const Index size = network.uncertainties();
  Vector slopes = Vector::Constant(size, kUnknown);
  for (Index k = 0; k < size && !interrupted(); ++k) {
    const auto system = network.system_with(kGradientStep * Vector::Unit(size, k));
    if (system) slopes(k) = (tangent(*system) - here) / kGradientStep;
  }
  return slopes;
}

Failure check_confidence(double confidence) {
  if (confidence >= 0.5 && confidence <= 0.9999) return {};
  return model_error("The confidence is %g. Give a probability from 0.5 to 0.9999, such as 0.95.",
                     confidence);
}

double steady_figure(const SteadyFigure& of_response, const System& system, double frequency) {
  return of_response(FrequencyResponse(with_scaled_states(system)).at(frequency));
}

bool only_unexcited_poles_diverge(const ClosedLoop& loop, const std::vector<Band>& bands) {
  return std::all_of(loop.poles.begin(), loop.poles.end(), [&](Complex pole) {
    if (std::abs(pole) < 1 - kStabilityMargin) return true;
    // A pole that grows fast shapes the response up to its natural frequency.
    const double natural = std::min(std::abs(std::log(pole)), kPi);
    return std::any_of(bands.begin(), bands.end(), [&](Band band) {
      return band.low <= std::abs(std::arg(pole)) && natural <= band.high;
    });
  });
}

bool only_unresolved_poles_diverge(const ClosedLoop& loop, const Network& network) {
  return std::all_of(loop.poles.begin(), loop.poles.end(), [&](Complex pole) {
    const double growth = std::abs(pole) - 1;
    return growth < -kStabilityMargin ||
           in_bands(network.unresolved(growth > 0 ? 1 / growth : kInfinity),
                    std::abs(std::arg(pole)));
  });
}

Uncertainty::Uncertainty(const Network& network, double confidence)
    : network_(network),
      quantile_(normal_quantile(confidence)),
      draws_(balanced_draws(network.uncertainties())),
      rivals_(network.rivals(quantile_ * quantile_)),
      objections_(network) {}

Doubt Uncertainty::doubt_of_stability(const ClosedLoop& loop) const {
  if (network_.misleading()) return Doubt::kMisleading;
  if (objections_.upset(loop.stable())) return Doubt::kContradicted;
  if (objections_.rests_on_a_controller_band()) return Doubt::kController;
  if (!loop.stable() && only_unexcited_poles_diverge(loop, network_.unexcited()))
    return Doubt::kUnexcited;
  if (!loop.stable() && (only_unresolved_poles_diverge(loop, network_) ||
                         Objections::dispute_instability(network_, loop)))
    return Doubt::kNoise;
  if (noise_crosses_boundary(network_, draws_, quantile_, loop.stable())) return Doubt::kNoise;
  for (const auto& [rival, handicap] : rivals_) {
    const bool stable = rival && ClosedLoop(rival->system(), rival->essential_states()).stable();
    if (stable != loop.stable()) return Doubt::kRival;
    // A stable loop's doubts show in the rivals' intervals. An unstable one has no such figure.
    if (rival && !stable &&
        noise_crosses_boundary(*rival, balanced_draws(rival->uncertainties()),
                               std::sqrt(quantile_ * quantile_ - handicap), false))
      return Doubt::kRival;
  }
  return Doubt::kNone;
}

Verdict Uncertainty::stable(const ClosedLoop& loop) const {
  return doubt_of_stability(loop) == Doubt::kNone ? Verdict(loop.stable()) : Verdict();
}

double Uncertainty::deviation(const Tangent& function) const {
  return slopes_of(network_, function, function(network_.system())).norm();
}

Interval Uncertainty::interval(const Figure& figure, const ClosedLoop& loop,
                               const Least& estimate) const {
  if (network_.misleading()) return {figure.positive ? 0 : -kInfinity, kInfinity};
  Interval all = own_interval(figure, loop, estimate);
  std::vector<Interval> others(rivals_.size());
  parallel_for(static_cast<Index>(rivals_.size()),
               [&](Index k) { others[k] = rival_interval(figure, rivals_[k]); });
  for (const auto& [low, high] : others) all = {std::min(all.low, low), std::max(all.high, high)};
  return all;
}

Envelope Uncertainty::envelope(const Curve& curve, const Vector& estimate) const {
  Envelope all{estimate, estimate};
  const auto include = [&](const Network* network, double reach) {
    Vector centre = estimate;
    Vector squares = Vector::Constant(estimate.size(), network != nullptr ? 0 : kInfinity);
    if (network != nullptr && network != &network_) centre = curve(network->system());
    const Index size = network != nullptr ? network->uncertainties() : 0;
    for (Index k = 0; k < size && !interrupted(); ++k) {
      const auto system = network->system_with(kGradientStep * Vector::Unit(size, k));
      squares += system ? Vector((curve(*system) - centre).cwiseAbs2())
                        : Vector::Constant(estimate.size(), kInfinity);
    }
    const Eigen::ArrayXd half = reach / kGradientStep * squares.array().sqrt();
    const auto known = (centre.array() + half).isFinite();
    all.low = known.select(all.low.array().min(centre.array() - half), -kInfinity);
    all.high = known.select(all.high.array().max(centre.array() + half), kInfinity);
  };
  include(network_.misleading() ? nullptr : &network_, quantile_);
  for (const auto& [rival, handicap] : rivals_)
    include(rival ? &*rival : nullptr, std::sqrt(quantile_ * quantile_ - handicap));
  return all;
}

Interval Uncertainty::rival_interval(const Figure& figure, const RivalNetwork& rival) const {
  const Interval worst{figure.if_ill_posed, figure.if_ill_posed};
  if (!rival.network || interrupted()) return worst;
  const ClosedLoop loop(rival.network->system(), rival.network->essential_states());
  const Least least = figure.of_loop(loop, kFullAccuracy);
  const double value = least.value;
  if (std::isnan(value)) return worst;
  if (std::isinf(value)) return {value, value};
  const double reach = std::sqrt(quantile_ * quantile_ - rival.handicap) *
                       Drawn(*rival.network, figure, loop, least).gradient().norm();
  // A figure that a small step makes infinite is at the edge of stability.
  if (!std::isfinite(reach)) return {std::min(value, worst.low), std::max(value, worst.high)};
  if (figure.positive && value > 0)
    return {value * std::exp(-reach / value), value * std::exp(reach / value)};
  return {figure.positive ? 0 : value - reach, value + reach};
}

Interval Uncertainty::own_interval(const Figure& figure, const ClosedLoop& loop,
                                   const Least& least) const {
  const double estimate = least.value;
  if (draws_.size() == 0) return {estimate, estimate};
  const Drawn drawn(network_, figure, loop, least);
  const Vector slopes = std::isfinite(estimate) ? drawn.gradient() : Vector();
  if (slopes.size() == 0 || !slopes.allFinite()) {
    const Vector values = drawn.values(quantile_ * draws_, kRoughAccuracy);
    return {std::min(estimate, order_statistic(values, kCrossingShare)),
            std::max(estimate, order_statistic(values, 1 - kCrossingShare))};
  }
  const Vector along = slopes.stableNormalized();
  const double spread = slopes.stableNorm();
  const double tolerance =
      std::clamp(1e-2 * spread / (std::abs(estimate) + 1e-300), kFullAccuracy, 1e-4);
  const Vector ends = drawn.values(quantile_ * side_by_side(-along, along), tolerance);

  const bool relative = figure.positive && estimate > 0;
  const auto distance = [&](double value) {
    return std::abs(relative ? std::log(value / estimate) : value - estimate);
  };
  const double linear = quantile_ * spread / (relative ? estimate : 1);
  const auto moves_across = [&](const Matrix& draws, double size) -> Vector {
    const Matrix across = draws - times(along, transposed_times(along, draws));
    return quantile_ / size * drawn.values(size * across, tolerance).unaryExpr(distance);
  };
  double sideways = kInfinity;
  double rise = 0;
  for (const double size :
       {2.0, 1.0, 0.5}) {  // Smaller draws where large ones destabilise the loop.
    const Vector moves = moves_across(draws_, size);
    sideways = order_statistic(moves, kSidewaysShare);
    if (std::isfinite(sideways) &&
        sideways > std::max(linear, kLongTail * order_statistic(moves, 0.5))) {
      const Matrix more = balanced_draws(draws_.rows(), kPairsForLongTail);
      sideways = order_statistic(moves_across(more, size), kSidewaysShare);
    }
    if (std::isfinite(sideways)) break;
    if (size <= 1) rise = kInfinity;
  }
  // A figure can turn on the way to an end, as a gain does at zero.
  double down = std::hypot(ends(0) < estimate ? distance(ends(0)) : linear, sideways);
  double up = std::hypot(ends(1) > estimate ? distance(ends(1)) : linear, sideways);
  (figure.if_ill_posed > 0 ? up : down) += rise;
  if (relative) return {estimate * std::exp(-down), estimate * std::exp(up)};
  return {figure.positive ? 0 : estimate - down, estimate + up};
}

}  // namespace dissipa
