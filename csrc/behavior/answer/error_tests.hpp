// The tests behind an Examination. Each is fed piece by piece.
#pragma once

#include <algorithm>
#include <cmath>

#include "behavior/experiment/trials.hpp"
#include "linalg/decompositions.hpp"
#include "record/windows.hpp"

namespace dissipa {

constexpr Index kTestedSamples = 32768;  // For the correlation tests.

// The upper tail of the chi-squared distribution, after Wilson and Hilferty.
inline double chi_squared_tail(double value, double freedom) {
  const double variance = 2 / (9 * freedom);
  return std::erfc((std::cbrt(value / freedom) - 1 + variance) / std::sqrt(2 * variance)) / 2;
}

// Regresses the errors on their own past, and on the inputs' past.
class CorrelationTests {
 public:
  CorrelationTests(Index inputs, Index outputs, Index samples)
      : inputs_(inputs),
        outputs_(outputs),
        lags_(std::clamp<Index>(samples / (20 * (inputs + outputs)), 1,
                                std::min<Index>(20, 128 / (inputs + outputs)))),
        squares_(Matrix::Zero((lags_ + 1) * (inputs + outputs), (lags_ + 1) * (inputs + outputs))) {
  }

  void add(const Matrix& signals, const Matrix& errors) {
    const Index count = errors.cols() - lags_;
    if (count <= 0 || samples_ >= real(kTestedSamples)) return;
    Matrix frames = stacked(signals.topRows(inputs_), errors);
    frames.colwise() -= Vector(frames.rowwise().mean());
    add_outer_product(squares_, windows_of(frames, lags_ + 1));
    samples_ += real(count);
  }

  // The chance of what was found, and the share of the errors' variance that it explains.
  std::pair<double, double> result(bool on_inputs) const {
    std::vector<Index> rows;
    const Index channels = inputs_ + outputs_;
    for (Index k = 0; k < squares_.rows(); ++k) {
      const bool is_input = k % channels < inputs_;
      if (k < lags_ * channels ? is_input == on_inputs : !is_input) rows.push_back(k);
    }
    const auto regressors = static_cast<Index>(rows.size()) - outputs_;
    const Matrix root = ridged_cholesky(squares_(rows, rows));
    const double explained = root.bottomLeftCorner(outputs_, regressors).squaredNorm();
    if (!(explained > 0)) return {1, 0};
    return {chi_squared_tail(explained, real(regressors * outputs_)),
            explained / (samples_ * real(outputs_))};
  }

 private:
  Index inputs_, outputs_, lags_;
  Matrix squares_;
  double samples_ = 0;
};

// Correlates the errors with squares and cubes of the inputs and of the predicted outputs.
class NonlinearityTest {
 public:
  NonlinearityTest(Index channels, Index outputs)
      : products_(Matrix::Zero(2 * channels * kLags, outputs)), variances_(products_) {}

  void add(const Matrix& signals, const Matrix& errors) {
    const Index count = errors.cols() - kLags + 1;
    if (count < 4 * kLags || samples_ >= kTestedSamples) return;
    Matrix powers(2 * signals.rows(), signals.cols());
    for (Index k = 0; k < powers.rows(); ++k) {
      const Eigen::ArrayXd linear = signals.row(k / 2).array() - signals.row(k / 2).mean();
      Eigen::ArrayXd curved = linear.square();
      if (k % 2 == 1) curved *= linear;
      curved -=
          curved.mean() + linear * ((curved * linear).sum() / (linear.square().sum() + 1e-300));
      // Under feedback, the present input holds the present error.
      if (k / 2 < signals.rows() - errors.rows())
        curved.tail(curved.size() - 1) = curved.head(curved.size() - 1).eval();
      powers.row(k) = curved * (curved.abs().maxCoeff() > 1e-6 ? 1 : 0);  // A PRBS has no square.
    }
    multiply_transposed_into(products_, windows_of(powers, kLags), errors.rightCols(count), 1, 1);
    powers = powers.cwiseAbs2();
    multiply_transposed_into(variances_, windows_of(powers, kLags),
                             errors.rightCols(count).cwiseAbs2(), 1, 1);
    samples_ += count;
  }

  bool significant() const {
    return (products_.array().square() > 30 * variances_.array() + 1e-300).any();
  }

 private:
  static constexpr Index kLags = 8;
  Matrix products_, variances_;
  Index samples_ = 0;
};

// A clipped channel comes back to exactly its extreme, more often than to the level next to it. So
// do a PRBS and a settled step. But a clipped output is expected well beyond that extreme, and a
// clipped input, which holds no other level, leaves larger errors there.
class ClippingTest {
 public:
  explicit ClippingTest(const Record& record) : record_(record), counts_(record.channels()) {}

  void add(const Matrix& raw, const Matrix& signals, const Matrix& errors, const Vector& squares) {
    constexpr Index kEffect = 6;  // An input shows in so many samples that follow.
    for (Index i = 0; i < raw.rows(); ++i) {
      Counts& counts = counts_[i];
      const double step = finest_step(raw.row(i).transpose());
      const double range = signals.row(i).maxCoeff() - signals.row(i).minCoeff();
      const double lowest = record_.lowest()(i);
      const double highest = record_.highest()(i);
      if (i >= record_.inputs())
        counts.frozen = counts.frozen || freezes(raw.row(i), highest, step) ||
                        freezes(raw.row(i), lowest, step);
      for (Index t = 1; t < raw.cols(); ++t) {
        const double value = raw(i, t);
        if (value != highest && value != lowest) {
          counts.next += std::min(highest - value, value - lowest) < 1.5 * step ? 1 : 0;
          counts.holds += value == raw(i, t - 1) ? 1 : 0;
          continue;
        }
        counts.hits += 1;
        counts.visits += value != raw(i, t - 1) ? 1 : 0;
        counts.squares += squares.segment(t, std::min(kEffect, raw.cols() - t)).mean();
        if (i >= record_.inputs())
          counts.beyond +=
              errors(i - record_.inputs(), t) * (value == lowest ? 1 : -1) / (range + 1e-300);
      }
    }
    samples_ += real(raw.cols());
    total_ += squares.sum();
  }

  std::vector<Index> clipped() const {
    constexpr double kWellBeyond = 0.01;  // Of the output's range.
    std::vector<Index> channels;
    for (Index i = 0; i < record_.channels(); ++i) {
      const auto& [hits, visits, next, holds, squares, beyond, frozen] = counts_[i];
      if (frozen) {
        channels.push_back(i);
        continue;
      }
      if (hits < std::max({8.0, 0.003 * samples_, 2 * next}) || visits < 3 || hits > 0.7 * samples_)
        continue;
      const double elsewhere = (total_ - squares) / (samples_ - hits);
      const bool larger = squares > hits * elsewhere * (1 + 3 / std::sqrt(hits));
      if (larger && (i < record_.inputs() ? holds < hits / 4 : beyond > kWellBeyond * hits))
        channels.push_back(i);
    }
    return channels;
  }

 private:
  struct Counts {
    double hits = 0, visits = 0, next = 0, holds = 0, squares = 0, beyond = 0;
    bool frozen = false;
  };

  // Whether a noisy signal loses its noise at this extreme. One that begins there was at rest.
  static bool freezes(const Vector& signal, double extreme, double step) {
    constexpr Index kFrozen = 16;  // Samples.
    std::vector<double> bends;
    Index longest = 0;
    for (Index t = 1, run = 0; t + 1 < signal.size(); ++t) {
      run = signal(t) == extreme ? run + 1 : 0;
      longest = std::max(longest, run);
      if (run == 0) bends.push_back(signal(t + 1) - 2 * signal(t) + signal(t - 1));
    }
    if (longest < kFrozen || signal(0) == extreme || static_cast<Index>(bends.size()) < kFrozen)
      return false;
    // A smooth bend keeps its sign, where noise changes it in two samples of three.
    const Eigen::Map<const Vector> values(bends.data(), static_cast<Index>(bends.size()));
    const Index count = values.size() - 1;
    return robust_spread(values) > 5 * step &&
           2 * (values.head(count).array() * values.tail(count).array() < 0).count() > count;
  }

  const Record& record_;
  std::vector<Counts> counts_;
  double samples_ = 0, total_ = 0;
};

}  // namespace dissipa
