#include "dissipativity/uncertainty.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"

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
Matrix balanced_draws(Index size) {
  if (size == 0) return {};
  const Index side = std::max(size, kPairs);
  Random random;
  const Matrix normal =
      Matrix::NullaryExpr(side, std::min(size, kPairs), [&] { return random.normal(); });
  const Matrix r = triangular_factor(normal);
  const Matrix frame = times(normal, solve_upper(r, identity(r.rows()))) * std::sqrt(real(side));
  const Matrix half = size >= kPairs ? frame : Matrix(frame.transpose());
  return side_by_side(half, -half);
}

double order_statistic(Vector values, double share) {
  std::sort(values.begin(), values.end());
  return values(static_cast<Index>(share * real(values.size())));
}

// At draws `quantile` times the real size, a boundary that far away is crossed with the
// probability of one standard deviation, 16 %. A little less allows for the few draws.
constexpr double kCrossingShare = 0.12;

}  // namespace

Failure check_confidence(double confidence) {
  if (confidence >= 0.5 && confidence <= 0.9999) return {};
  return model_error("The confidence is %g. Give a probability from 0.5 to 0.9999, such as 0.95.",
                     confidence);
}

Uncertainty::Uncertainty(const Network& network, double confidence)
    : network_(network),
      essential_(network.essential_states()),
      quantile_(normal_quantile(confidence)),
      draws_(balanced_draws(network.uncertainties())) {}

Verdict Uncertainty::stable(bool estimate) const {
  Index crossings = 0;
  for (Index k = 0; k < draws_.cols() && !interrupted(); ++k) {
    const auto system = network_.system_with(quantile_ * draws_.col(k));
    const bool drawn = system && (spectral_radius(system->a) < 1 - 1e-6 ||
                                  ClosedLoop(*system, essential_).stable());
    crossings += drawn != estimate ? 1 : 0;
  }
  if (real(crossings) > kCrossingShare * real(draws_.cols())) return {};
  return estimate;
}

double Uncertainty::value_at(const Figure& figure, const Vector& errors, double tolerance) const {
  const auto system = network_.system_with(errors);
  if (!system || interrupted()) return figure.if_ill_posed;
  const double value = figure.of_loop(ClosedLoop(*system, essential_), tolerance);
  return std::isnan(value) ? figure.if_ill_posed : value;
}

Vector Uncertainty::values_at(const Figure& figure, const Matrix& errors, double tolerance) const {
  Vector values(errors.cols());
  parallel_for(errors.cols(),
               [&](Index k) { values(k) = value_at(figure, errors.col(k), tolerance); });
  return values;
}

Vector Uncertainty::gradient(const Figure& figure, double estimate) const {
  constexpr double kStep = 0.02;  // Standard deviations.
  const Index size = draws_.rows();
  if (figure.tangent) {
    const double here = figure.tangent(network_.system());
    Vector slopes = Vector::Constant(size, kUnknown);
    for (Index k = 0; k < size && !interrupted(); ++k) {
      const auto system = network_.system_with(kStep * Vector::Unit(size, k));
      if (system) slopes(k) = (figure.tangent(*system) - here) / kStep;
    }
    if (slopes.allFinite() &&
        std::abs(here - estimate) <= 0.1 * (std::abs(estimate) + slopes.norm()))
      return slopes;
  }
  return (values_at(figure, kStep * identity(size), kFullAccuracy).array() - estimate) / kStep;
}

Interval Uncertainty::interval(const Figure& figure, double estimate) const {
  const Vector slopes = std::isfinite(estimate) ? gradient(figure, estimate) : Vector();
  if (slopes.size() == 0 || !slopes.allFinite()) {
    const Vector values = values_at(figure, quantile_ * draws_, kRoughAccuracy);
    return {std::min(estimate, order_statistic(values, kCrossingShare)),
            std::max(estimate, order_statistic(values, 1 - kCrossingShare))};
  }
  const Vector along = slopes.stableNormalized();
  const double spread = slopes.stableNorm();
  const double tolerance =
      std::clamp(1e-2 * spread / (std::abs(estimate) + 1e-300), kFullAccuracy, 1e-4);
  const Vector ends = values_at(figure, quantile_ * side_by_side(-along, along), tolerance);

  const bool relative = figure.positive && estimate > 0;
  const auto distance = [&](double value) {
    return std::abs(relative ? std::log(value / estimate) : value - estimate);
  };
  const Matrix across = draws_ - times(along, transposed_times(along, draws_));
  double sideways = kInfinity;
  double rise = 0;
  for (const double size :
       {2.0, 1.0, 0.5}) {  // Smaller draws where large ones destabilise the loop.
    sideways =
        quantile_ / size *
        order_statistic(values_at(figure, size * across, tolerance).unaryExpr(distance), 0.8);
    if (std::isfinite(sideways)) break;
    if (size <= 1) rise = kInfinity;
  }
  // A figure can turn on the way to an end, as a gain does at zero.
  const double linear = quantile_ * spread / (relative ? estimate : 1);
  double down = std::hypot(ends(0) < estimate ? distance(ends(0)) : linear, sideways);
  double up = std::hypot(ends(1) > estimate ? distance(ends(1)) : linear, sideways);
  (figure.if_ill_posed > 0 ? up : down) += rise;
  if (relative) return {estimate * std::exp(-down), estimate * std::exp(up)};
  return {figure.positive ? 0 : estimate - down, estimate + up};
}

}  // namespace dissipa
