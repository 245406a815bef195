#include "behavior/experiment/trials.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/fourier.hpp"

namespace dissipa {
namespace {

constexpr double kStill = 0.02;  // Of a signal's range: less is no move to speak of.

double range_of(const Vector& signal) { return signal.maxCoeff() - signal.minCoeff(); }

// It reorders the values.
double selected(Eigen::Ref<Vector> values, Index rank) {
  std::nth_element(values.begin(), values.begin() + rank, values.end());
  return values(rank);
}

// Whether a signal makes most of its way in so many moves.
bool moves_in(const Vector& signal, Index few) {
  Vector squares = differences_of(signal).cwiseAbs2();
  if (2 * real(few) * squares.maxCoeff() < squares.sum()) return false;
  std::nth_element(squares.begin(), squares.end() - few, squares.end());
  return 2 * squares.tail(few).sum() >= squares.sum();
}

bool is_sparse(const Trial& trial) {
  constexpr double kFewMoves = 0.02;  // Of the samples.
  const Index few = static_cast<Index>(kFewMoves * real(trial.samples() - 1)) + 2;
  const auto inputs = trial.u.colwise();
  return std::all_of(inputs.begin(), inputs.end(), [&](const auto& u) { return moves_in(u, few); });
}

bool is_transient(const Trial& trial) {
  constexpr Index kFewEvents = 3;  // Of six at most, if they are alike.
  const auto inputs = trial.u.colwise();
  return std::all_of(inputs.begin(), inputs.end(), [](const Vector& u) {
    return moves_in(u, kFewEvents) || moves_in(differences_of(u), kFewEvents);
  });
}

// The output may move by this share of its range, beyond its noise.
bool starts_quietly(const Trial& trial, double still) {
  constexpr Index kPlainWait = 8;  // By chance, a binary signal waits this long once in 128 times.
  const Index dwell = dwell_of(trial);
  if (dwell < kPlainWait && !is_sparse(trial) && !is_transient(trial)) return false;
  for (const auto& output : trial.y.colwise()) {
    const Index half = dwell / 2;
    if (half == 0) continue;
    const double move = output.segment(dwell - half, half).mean() - output.head(half).mean();
    const double chance = kBeyondNoise * noise_on(output) * std::sqrt(2 / real(half));
    if (std::abs(move) > chance + still * range_of(output)) return false;
  }
  return true;
}

}  // namespace

Vector differences_of(const Vector& signal) {
  return signal.tail(signal.size() - 1) - signal.head(signal.size() - 1);
}

double noise_on(const Vector& signal) {
  return robust_spread(differences_of(differences_of(signal))) / std::sqrt(6.0);
}

double median_of(Vector values) {
  if (values.size() == 0) return 0;
  const Index rank = values.size() / 2;
  // Selection is slow for its branches. So a sample brackets the median of many values first, and a
  // pass without branches keeps those inside.
  constexpr Index kStride = 31;
  constexpr Index kLeastSample = 32;
  if (const Index count = values.size() / kStride; count >= kLeastSample) {
    Vector sample = values(Eigen::seqN(0, count, kStride));
    const auto reach = static_cast<Index>(1.5 * std::sqrt(real(count)));  // Three deviations.
    const double low = selected(sample, count / 2 - reach);
    const double high = selected(sample, count / 2 + reach);
    Vector inside(values.size());
    Index kept = 0;
    Index below = 0;
    for (const double value : values) {
      inside(kept) = value;
      below += static_cast<Index>(value < low);
      kept += static_cast<Index>(value >= low) & static_cast<Index>(value <= high);
    }
    if (below <= rank && rank < below + kept) return selected(inside.head(kept), rank - below);
  }
  return selected(values, rank);
}

Vector variation_of(const Matrix& signals) {
  return (signals.rowwise() - signals.colwise().mean()).colwise().squaredNorm();
}

Staircase staircase_of(const Trials& trials, Index output) {
  constexpr double kMostlyStill = 10;
  double moves = 0;
  double single = 0;
  double step = 0;
  for (const Trial& trial : trials) {
    const Eigen::ArrayXd sizes = differences_of(trial.y.col(output)).array().abs();
    const double finest = finest_step(trial.y.col(output));
    moves += real((sizes > 0).count());
    single += real((sizes > 0 && sizes < 1.5 * finest).count());
    if (finest > 0) step = std::max(step, finest / range_of(trial.y.col(output)));
  }
  const double samples = real(samples_of(trials)) / moves;
  return moves > 0 && samples >= kMostlyStill && 2 * single > moves ? Staircase{samples, step}
                                                                    : Staircase{};
}

double finest_step(const Vector& signal) {
  if (signal.size() < 2) return 0;
  const Eigen::ArrayXd moves = differences_of(signal).array().abs();
  return (moves > 0).select(moves, moves.maxCoeff()).minCoeff();
}

double robust_spread(Vector values) {
  values = values.cwiseAbs();
  return median_of(std::move(values)) / kNormalQuartile;
}

Trials trials_of(const Record& record, const Vector& scales) {
  Trials trials;
  for (const Stretch& stretch : record.stretches(record.samples())) {
    if (stretch.length < kShortestTrial) continue;
    Matrix frames = record.read(stretch);
    const Vector first = frames.col(0);
    frames.colwise() -= first;
    frames = scales.cwiseInverse().asDiagonal() * frames;
    trials.push_back({frames.topRows(record.inputs()).transpose(),
                      frames.bottomRows(record.outputs()).transpose(), stretch,
                      -first.cwiseQuotient(scales)});
  }
  return trials;
}

Index longest_of(const Trials& trials) {
  Index longest = 0;
  for (const Trial& trial : trials) longest = std::max(longest, trial.samples());
  return longest;
}

Index dwell_of(const Trial& trial) {
  Index dwell = trial.samples();
  for (const auto& input : trial.u.colwise()) {
    const double range = range_of(input);
    const double noise = kBeyondNoise * std::sqrt(2.0) * noise_on(input);
    // An input that is itself noise has no level to leave.
    const double band = noise < range / 5 ? std::max(noise, kStill * range) : 0;
    Index t = 1;
    while (t < dwell && std::abs(input(t) - input(0)) <= band) ++t;
    dwell = t;
  }
  return dwell;
}

Index samples_of(const Trials& trials) {
  Index samples = 0;
  for (const Trial& trial : trials) samples += trial.samples();
  return samples;
}

bool are_sparse(const Trials& trials) {
  return std::all_of(trials.begin(), trials.end(), is_sparse);
}

bool are_transients(const Trials& trials) {
  return std::all_of(trials.begin(), trials.end(), is_transient);
}

bool holds_levels(const Trials& trials) {
  Index held = 0;
  for (const Trial& trial : trials) {
    const Index count = trial.samples() - 1;
    held += (trial.u.topRows(count).array() == trial.u.bottomRows(count).array()).count();
  }
  return 3 * held > samples_of(trials);
}

bool start_quietly(const Trials& trials) {
  // Where rest is not needed to tell the plant, it has to be plain.
  const double still = keep_moving(trials) ? kStill / 5 : 2 * kStill;
  return !trials.empty() && std::all_of(trials.begin(), trials.end(), [&](const Trial& trial) {
    return starts_quietly(trial, still);
  });
}

bool keep_moving(const Trials& trials) {
  constexpr double kLateShare = 0.1;  // Of the input's variance, after the first tenth of the time.
  double late = 0;
  double all = 0;
  for (const Trial& trial : trials) {
    // A ramp goes on moving, but only as an integrator's initial state would.
    const Index count = trial.samples() - 1;
    const Matrix moves = trial.u.bottomRows(count) - trial.u.topRows(count);
    late += variation_of(moves.bottomRows(count - count / 10)).sum();
    all += moves.squaredNorm();
  }
  return late > kLateShare * all;
}

Index period_of(const Trials& trials) {
  constexpr double kRepeats = 0.95;  // Of the autocorrelation, after it has fallen below zero.
  Index period = 0;
  for (const Trial& trial : trials) {
    const Index samples = trial.samples();
    const Index padded = quick_length_from(samples + samples / 2);
    for (const auto& input : trial.u.colwise()) {
      Vector signal = Vector::Zero(padded);
      signal.head(samples) = input.array() - input.mean();
      const Vector sums = inverse_real_transform(real_transform(signal).cwiseAbs2(), padded);
      Index lag = 1;
      while (2 * lag <= samples && sums(lag) >= 0) ++lag;
      while (2 * lag <= samples &&
             sums(lag) * real(samples) <= kRepeats * sums(0) * real(samples - lag))
        ++lag;
      period = std::max(period, 2 * lag <= samples ? lag : samples);
    }
  }
  return period;
}

Trial with_rest_before(const Trial& trial, Index count) {
  return {stacked(trial.u.row(0).replicate(count, 1), trial.u),
          stacked(trial.y.row(0).replicate(count, 1), trial.y), trial.where};
}

Result<Record> record_of(const Trials& trials) {
  std::vector<Experiment> experiments;
  for (const Trial& trial : trials) {
    const Index samples = trial.samples();
    experiments.push_back({{trial.u.data(), 1, samples}, {trial.y.data(), 1, samples}, samples});
  }
  return Record::of(std::move(experiments), trials[0].u.cols(), trials[0].y.cols());
}

}  // namespace dissipa
