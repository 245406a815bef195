#include "behavior/experiment/baselines.hpp"

#include <algorithm>
#include <cmath>

namespace dissipa {
namespace {

constexpr Index kEighths = 8;

Vector spreads_of(const Matrix& y) {
  const Index length = y.rows() / kEighths;
  return Vector::NullaryExpr(kEighths, [&](Index k) {
    return std::sqrt(variation_of(y.middleRows(k * length, length)).sum());
  });
}

// Marks the samples within a few of a hit; none unless the signal is hits on a noisy baseline.
Eigen::ArrayX<bool> around_hits(const Vector& offsets) {
  constexpr double kHit = 30;   // Standard deviations of the baseline.
  constexpr Index kSkirt = 16;  // Samples in which a pulse rises from the noise, or rings out.
  constexpr double kPickedUp = 0.05;
  const Index samples = offsets.size();
  const double noise = robust_spread(offsets);
  Eigen::ArrayX<bool> kept = Eigen::ArrayX<bool>::Constant(samples, false);
  if (noise == 0 || largest(offsets) < kHit * noise) return kept;
  // The baseline carries the structure's ringing too, so a hit is judged against the largest.
  const double level = std::max(kBeyondNoise * noise, kPickedUp * largest(offsets));
  for (Index t = 0; t < samples; ++t) {
    if (std::abs(offsets(t)) <= level) continue;
    const Index first = std::max<Index>(t - kSkirt, 0);
    kept.segment(first, std::min(t + kSkirt + 1, samples) - first).setConstant(true);
  }
  if (10 * kept.count() > samples) kept.setConstant(false);
  return kept;
}

// A glitch in the record of a steady input looks like a hit, but the output does not answer it.
bool dies_out(const Vector& spreads) { return spreads.maxCoeff() > 2 * spreads.minCoeff(); }

// A hammer only pushes. A controller's kick after a set-point step is followed by its braking.
bool only_pushes(const Vector& hits) {
  constexpr double kMostly = 0.5;
  return std::abs(hits.sum()) > kMostly * hits.cwiseAbs().sum();
}

// Whether, while all is quiet, the input's noise is a controller's answer to an output's.
bool answers_noise(const Vector& u, const Matrix& y) {
  constexpr Index kLatency = 2;     // Samples.
  constexpr double kFollows = 0.5;  // In correlation, beyond what chance gives.
  const Index count = u.size() - 2 - kLatency;
  if (count <= 0) return false;
  const Vector own = differences_of(differences_of(u)).tail(count).stableNormalized();
  for (const auto& output : y.colwise()) {
    const Vector bends = differences_of(differences_of(output));
    for (Index first = 0; first <= kLatency; ++first) {
      if (std::abs(own.dot(bends.segment(first, count).stableNormalized())) >
          kFollows + 2 / std::sqrt(real(count)))
        return true;
    }
  }
  return false;
}

}  // namespace

Vector silence_between_hits(Trials& trials) {
  Vector errors = Vector::Zero(trials[0].u.cols());
  for (Trial& trial : trials) {
    const Vector spreads = spreads_of(trial.y);
    const Index length = trial.samples() / kEighths;
    Index quiet = 0;
    spreads.minCoeff(&quiet);
    for (Index j = 0; j < errors.size() && dies_out(spreads); ++j) {
      auto input = trial.u.col(j);
      const Vector offsets = input.array() - median_of(input);
      const Eigen::ArrayX<bool> kept = around_hits(offsets);
      const Vector hits = kept.select(offsets, 0);
      if (!only_pushes(hits) || answers_noise(input.segment(quiet * length, length),
                                              trial.y.middleRows(quiet * length, length)))
        continue;
      errors(j) = std::max(
          errors(j), robust_spread(offsets) * std::sqrt(real(kept.count())) / std::abs(hits.sum()));
      input = hits;
      input(0) = 0;
    }
  }
  return errors;
}

Vector settle_first_samples(Trials& trials) {
  constexpr Index kShortestWait = 4;
  Vector errors = Vector::Zero(trials[0].u.cols());
  for (Trial& trial : trials) {
    // An input that sets off smoothly has moved a little before its wait seems over.
    const Index wait = are_sparse({trial}) ? dwell_of(trial) : dwell_of(trial) / 2;
    for (Index j = 0; j < errors.size() && wait >= kShortestWait; ++j) {
      auto input = trial.u.col(j);
      const double noise = noise_on(input.head(wait));
      const double level = input.head(wait).mean();
      if (noise == 0 || std::abs(level - input(0)) > kBeyondNoise * noise) continue;
      input(0) = level;
      // A level matters as far as the input stays away from it.
      const Eigen::ArrayXd away = input.array() - level;
      errors(j) = std::max(
          errors(j), noise / std::sqrt(real(wait)) * std::abs(away.sum()) / away.square().sum());
    }
  }
  return errors;
}

}  // namespace dissipa
