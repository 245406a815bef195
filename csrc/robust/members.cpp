#include "robust/members.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"
#include "linalg/real_form.hpp"
#include "model/frequency.hpp"
#include "model/sizes.hpp"

namespace dissipa {
namespace {

// A stable filter of first order or less whose gain is |value| throughout, and which is `value` at
// this frequency, between 0 and pi.
System all_pass(Complex value, double frequency) {
  constexpr double kNearlyReal = 1e-3;  // Radians. Less would need a pole all but on the circle.
  const double sign = std::arg(value) <= 0 ? 1 : -1;
  const double lag = -std::arg(sign * value);
  if (std::min(lag, kPi - lag) < kNearlyReal)
    return static_gain(Matrix::Constant(1, 1, std::copysign(std::abs(value), value.real())));
  // (1 - pole z) / (z - pole) lags by 2 atan(tan(frequency / 2) (1 + pole) / (1 - pole)).
  const double ratio = std::tan(lag / 2) / std::tan(frequency / 2);
  const double pole = std::min((ratio - 1) / (ratio + 1), 1 - 1e3 * kStabilityMargin);
  const double root = std::sqrt(1 - pole * pole);
  const double gain = sign * std::abs(value);
  Matrix whole(2, 2);
  whole << pole, root, gain * root, -gain * pole;
  return unpacked(whole, 1);
}

// The unit vector that a response amplifies most.
ComplexVector strongest_input(const ComplexMatrix& response) {
  const Vector parts = svd(real_form(response)).right.col(0);
  const ComplexVector found =
      parts.head(response.cols()) + Complex(0, 1) * parts.tail(response.cols());
  Index first = 0;
  found.cwiseAbs().maxCoeff(&first);
  return found * std::polar(1.0, -std::arg(found(first)));
}

// Members by their coordinates, each from -1 to 1: a sector's gains, or a phase and a frequency.
class Members {
 public:
  Members(const Network& network, const std::vector<Unknown>& unknowns, const Opened& loop)
      : network_(network), unknowns_(unknowns), open_(with_scaled_states(loop.network.system())) {
    constexpr double kSlowLoop = 0.1;
    const Eigen::ArrayXd rates = (eigenvalues(open_.a).array() - 1).abs();
    lowest_ =
        rates.size() > 0 ? (rates > 1e3 * kStabilityMargin).select(rates, kSlowLoop).minCoeff() : 1;
    lowest_ = std::min(lowest_, kSlowLoop) / 3;
    for (const Unknown& unknown : unknowns) {
      if (!unknown.memoryless) phases_.push_back(size_);
      size_ += unknown.memoryless ? centre(unknown).rows() : 2;
    }
  }

  Index size() const { return size_; }
  const std::vector<Index>& phases() const { return phases_; }  // Each is followed by a frequency.

  std::vector<System> at(const Vector& x) const {
    std::vector<System> members;
    Index used = 0;
    Index channel = 0;
    for (const Unknown& unknown : unknowns_) {
      const Index size = centre(unknown).rows();
      System member = static_gain(Matrix::Zero(size, size));
      if (unknown.memoryless) {
        member.d.diagonal() = x.segment(used, size);
      } else if (unknown.radius > 0) {
        member = dynamic({channel, size}, kPi * x(used), x(used + 1));
      }
      member.c *= unknown.radius;
      member.d = centre(unknown) + unknown.radius * member.d;
      members.push_back(std::move(member));
      used += unknown.memoryless ? size : 2;
      channel += unknown.radius > 0 ? size : 0;
    }
    return members;
  }

 private:
  const Matrix& centre(const Unknown& unknown) const {
    return network_.blocks()[unknown.block].system.d;
  }

  System dynamic(Port port, double phase, double place) const {
    constexpr double kHighest = 0.98 * kPi;
    const double frequency = kHighest * std::pow(lowest_ / kHighest, (1 - place) / 2);
    const Complex turn = std::polar(1.0, phase);
    if (port.size == 1) return all_pass(turn, frequency);
    const ComplexMatrix whole = FrequencyResponse(open_).at(frequency);
    if (!whole.allFinite()) return static_gain(identity(port.size));
    const ComplexVector to_p = strongest_input(whole.middleCols(port.first, port.size));
    const ComplexVector of_q = strongest_input(whole.middleRows(port.first, port.size).adjoint());
    System gather = static_gain(Matrix(0, 0));
    System spread = gather;
    for (Index k = 0; k < port.size; ++k) {
      gather = appended(gather, all_pass(std::conj(of_q(k)), frequency));
      spread = appended(spread, all_pass(turn * to_p(k), frequency));
    }
    return in_series(in_series(gather, static_gain(Matrix::Ones(port.size, port.size))), spread);
  }

  const Network& network_;
  const std::vector<Unknown>& unknowns_;
  System open_;
  double lowest_;
  Index size_ = 0;
  std::vector<Index> phases_;
};

// A pattern search: the best of some points, then of closer ones around it.
class MemberSearch {
 public:
  MemberSearch(std::function<double(const Vector&)> merit, Index size)
      : merit_(std::move(merit)), best_(Vector::Zero(size)), least_(merit_(best_)) {}

  const Vector& best() const { return best_; }

  bool try_all(const std::vector<Vector>& points) {
    if (least_ == -kInfinity) return false;
    std::vector<double> values(points.size(), kInfinity);
    parallel_for(static_cast<Index>(points.size()), [&](Index k) {
      if (!interrupted()) values[k] = merit_(points[k]);
    });
    const auto lowest = std::min_element(values.begin(), values.end());
    if (!(*lowest < least_)) return false;
    least_ = *lowest;
    best_ = points[lowest - values.begin()];
    return true;
  }

  // The best point with one coordinate, or two in a row, on a grid over their whole range.
  bool scan(Index first, Index coordinates, Index steps) {
    std::vector<Vector> points;
    const Vector grid = Vector::LinSpaced(steps, -1, 1);
    for (Index k = 0; k < (coordinates == 2 ? steps * steps : steps); ++k) {
      points.push_back(best_);
      points.back()(first) = grid(k % steps);
      if (coordinates == 2) points.back()(first + 1) = grid(k / steps);
    }
    return try_all(points);
  }

  bool nudge(double step) {
    std::vector<Vector> points;
    for (Index k = 0; k < 2 * best_.size(); ++k) {
      const Vector moved = (best_ + (k % 2 == 0 ? step : -step) * Vector::Unit(best_.size(), k / 2))
                               .cwiseMax(-1)
                               .cwiseMin(1);
      if (moved != best_) points.push_back(moved);
    }
    return try_all(points);
  }

 private:
  std::function<double(const Vector&)> merit_;
  Vector best_;
  double least_;
};

}  // namespace

std::vector<System> worst_members(const Network& network, const std::vector<Unknown>& unknowns,
                                  const Opened& loop,
                                  const std::function<double(const ClosedLoop&)>& merit) {
  const Members members(network, unknowns, loop);
  std::vector<Block> bare;  // Without their errors, which the search does not need.
  for (const Block& block : network.blocks()) bare.push_back({block.system, {}, block.role});
  const auto estimate = Network::of(std::move(bare), network.wiring());
  MemberSearch search(
      [&](const Vector& x) {
        const auto whole = with_members(estimate ? *estimate : network, unknowns, members.at(x));
        const double value = whole ? merit({whole->system(), whole->essential_states()}) : kUnknown;
        return std::isnan(value) ? kInfinity : value;
      },
      members.size());

  constexpr Index kMostCorners = 6;  // Coordinates; beyond them the signs repeat.
  std::vector<Vector> corners;
  for (Index k = 0; k < Index{1} << std::min(members.size(), kMostCorners); ++k)
    corners.emplace_back(Vector::NullaryExpr(
        members.size(), [&](Index i) { return real((k >> i % kMostCorners) % 2 * 2 - 1); }));
  search.try_all(corners);
  constexpr int kMostSweeps = 3;
  constexpr Index kSteps = 11;
  bool moved = true;
  for (int sweep = 0; sweep < kMostSweeps && moved; ++sweep) {
    moved = false;
    for (const Index phase : members.phases()) moved = search.scan(phase, 2, kSteps) || moved;
    for (Index k = 0; k < members.size(); ++k) moved = search.scan(k, 1, kSteps) || moved;
  }
  constexpr double kFinest = 1e-3;  // It leaves a smooth maximum 1e-6 of its curvature.
  constexpr int kMostNudges = 80;
  double step = 1 / real(kSteps - 1);
  for (int k = 0; k < kMostNudges && step > kFinest; ++k) step /= search.nudge(step) ? 1 : 2;
  return members.at(search.best());
}

}  // namespace dissipa
