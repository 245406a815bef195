#include "behavior/prediction_error/starts.hpp"

#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"
#include "model/realization.hpp"

namespace dissipa {
namespace {

constexpr double kQuietestOutput = 1e-5;  // Of the noisiest: no output outweighs the others more.
// Windows that are shorter average too little noise, however soon the predictor forgets.
constexpr Index kLeastFreeDepth = 32;
constexpr Index kLeastPast = 8;
constexpr double kRidge = 0.3;      // Of a coefficient's standard deviation: too little to bias it.
constexpr double kInside = 1.0005;  // Keeps the Gramians of an integrator finite.
constexpr double kLeastState = 1e-14;  // Of the largest Hankel singular value: rounding.

}  // namespace

Starts::Starts(const Summary& summary, const Vector& scales, const Regression& regression,
               const Innovations& structure, Index lowest_order)
    : structure_(structure),
      noise_(regression.covariance.diagonal().cwiseSqrt().cwiseMax(
          kQuietestOutput * std::sqrt(largest(regression.covariance)))) {
  const Index depth = summary.depth - longest_of(structure.delays);
  free_depth_ = std::min(depth, std::max({2 * regression.past, kLeastFreeDepth, lowest_order + 1}));
  const Index past = std::min(
      depth - 1, std::max({regression.past + depth - summary.depth + 2, kLeastPast, lowest_order}));
  const Vector weights =
      stacked(scales.head(summary.inputs), scales.tail(summary.outputs).cwiseProduct(noise_));
  const double prior = kRidge * noise_.minCoeff() / std::sqrt(static_cast<double>(summary.windows));
  run_both(
      [&] { free_.emplace(summary, weights, structure.delays, free_depth_).singular_values(); },
      [&] { states_.emplace(summary, scales, structure, past, prior); });
}

std::vector<Innovations> Starts::of_order(Index order) {
  std::vector<Innovations> starts;
  std::optional<Innovations> freely;
  run_both(
      [&] {
        if (order <= states_->most_states()) starts.push_back(states_->realize(order));
      },
      [&] {
        if (order == 0 || order > (free_depth_ - 1) * noise_.size()) return;
        Innovations& model = freely.emplace(structure_);
        model.plant = free_->realize(order);
        model.plant.c = noise_.asDiagonal() * model.plant.c;
        model.plant.d = noise_.asDiagonal() * model.plant.d;
        model.gain = Matrix::Zero(order, noise_.size());
      });
  if (freely) starts.push_back(std::move(*freely));
  return starts;
}

std::vector<Innovations> truncations(const Innovations& model, Index order) {
  std::vector<Innovations> smaller;
  System predictor = model.joint();
  predictor.a -= times(model.gain, predictor.c);
  for (System judge : {model.plant, predictor}) {
    judge.a /= std::max(1.0, kInside * spectral_radius(judge.a));
    judge.c = times(model.whitening, judge.c);
    const Balancing change = balancing(judge, kLeastState);
    smaller.push_back(model.in_state(change.left.topRows(order), change.right.leftCols(order)));
    if (!model.has_gain) break;
  }
  return smaller;
}

}  // namespace dissipa
