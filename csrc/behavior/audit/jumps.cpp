#include "behavior/audit/jumps.hpp"

#include <algorithm>

#include "behavior/audit/thresholds.hpp"
#include "behavior/experiment/trials.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa::audit {

Jumps::Jumps(Index inputs, Index outputs)
    : inputs_(inputs),
      at_jumps_(Matrix::Zero(inputs + outputs, inputs + outputs)),
      between_(Vector::Zero(outputs)),
      straight_(Vector::Zero(inputs)) {}

std::vector<Index> Jumps::add(const View& inputs, const View& errors, const Vector& ranges) {
  const Index count = inputs.cols() - 1;
  if (count <= kJumpStays) return {};
  const Matrix moves = inputs.rightCols(count) - inputs.leftCols(count);
  Matrix answers = errors.rightCols(count) - errors.leftCols(count);
  Matrix jumps = Matrix::Zero(inputs_, count);
  for (Index j = 0; j < inputs_; ++j) {
    double least = kJumpOverRange * ranges(j);
    if (largest(moves.row(j)) <= least) continue;
    least = std::max(least, kJumpOverNoise * robust_spread(moves.row(j)));
    for (Index t = 0; t + kJumpStays <= count; ++t) {
      if (std::abs(moves(j, t)) <= least || (t > 0 && std::abs(moves(j, t - 1)) > least)) continue;
      const auto after = inputs.row(j).segment(t + 1, kJumpStays).array() - inputs(j, t);
      const bool abrupt = std::abs(moves(j, t + 1)) < std::abs(moves(j, t)) / 2;
      if (abrupt && (after / moves(j, t) > 0.5).all()) jumps(j, t) = moves(j, t);
    }
  }
  std::vector<Index> times;
  for (Index t = 0; t < count; ++t) {
    // One loop's set point moves the others' inputs a moment later, through their controllers.
    const bool follows = !times.empty() && t - times.back() <= kJumpStays;
    if (jumps.col(t).any() && !follows) times.push_back(t);
  }
  // Each jump has one vote, whatever its size, so that a logger's wild row is outvoted.
  const Vector weights = jumps(Eigen::all, times).colwise().norm().cwiseInverse();
  add_outer_product(at_jumps_, stacked(jumps(Eigen::all, times), answers(Eigen::all, times)) *
                                   weights.asDiagonal());
  weights_ += weights.squaredNorm();
  answers(Eigen::all, times).setZero();
  between_ += answers.rowwise().squaredNorm();
  constexpr double kRounding = 1e-9;
  const Matrix bends = (moves.rightCols(count - 1) - moves.leftCols(count - 1)).cwiseAbs();
  straight_ +=
      ((bends.colwise() - kRounding * ranges).array() <= 0).cast<double>().rowwise().sum().matrix();
  count_ += static_cast<double>(times.size());
  others_ += real(count) - static_cast<double>(times.size());
  for (Index& time : times) ++time;
  return times;
}

Jumps::Answer Jumps::answer() const {
  constexpr double kRidge = 1e-12;  // An input that never jumps gets a deviation beyond any use.
  const Index outputs = between_.size();
  if (count_ == 0)
    return {Matrix::Zero(outputs, inputs_), Matrix::Constant(outputs, inputs_, kInfinity)};
  Matrix own = at_jumps_.topLeftCorner(inputs_, inputs_);
  own.diagonal().array() += kRidge * (own.trace() + 1);
  const Matrix inverse = solve(own, identity(inputs_));
  const Matrix across = at_jumps_.bottomLeftCorner(outputs, inputs_);
  const Matrix value = times(across, inverse);
  const Vector scatter =
      at_jumps_.diagonal().tail(outputs) - times_transposed(value, across).diagonal();
  const Vector variances = (between_ / std::max(others_, 1.0) * weights_ / count_)
                               .cwiseMax(scatter / std::max(count_ - real(inputs_), 1.0));
  return {value, times_transposed(variances, inverse.diagonal()).cwiseSqrt()};
}

void smooth_lone_spikes(MutableView errors, const std::vector<Index>& jumps) {
  constexpr std::size_t kFewJumps = 16;  // More of them outvote a spike.
  constexpr Index kSoonest = 3;
  constexpr Index kLatest = 64;
  constexpr Index kLongestSpike = 6;
  if (jumps.empty() || jumps.size() > kFewJumps) return;
  for (Index output = 0; output < errors.rows(); ++output) {
    const Vector given = errors.row(output);
    const double least = kBeyondNoise * noise_on(given);
    Vector smoothed = given;
    std::size_t followed = 0;
    for (const Index jump : jumps) {
      const Index first = std::max(jump + kSoonest, kLongestSpike);
      const Index count = std::min(jump + kLatest, given.size() - kLongestSpike) - first;
      if (count <= 0) continue;
      const Vector medians = Vector::NullaryExpr(count, [&](Index k) {
        return median_of(given.segment(first + k - kLongestSpike, 2 * kLongestSpike + 1));
      });
      const Eigen::ArrayX<bool> spikes =
          (given.segment(first, count) - medians).array().abs() > least;
      if (!spikes.any() || spikes.count() > kLongestSpike) continue;
      smoothed.segment(first, count) = spikes.select(medians, smoothed.segment(first, count));
      ++followed;
    }
    if (followed == 1 || 2 * followed <= jumps.size()) errors.row(output) = smoothed;
  }
}

}  // namespace dissipa::audit
