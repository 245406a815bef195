#include "behavior/experiment/spikes.hpp"

#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"

namespace dissipa {
namespace {

constexpr Index kAround = 16;    // Samples on each side that show how rough a signal is.
constexpr double kAlone = 0.25;  // Of the spike: its neighbours differ by less, beyond their slope.

using Spikes = std::vector<std::pair<Index, double>>;  // Rows and sizes.

// The samples that leave the signal and come back at once.
Spikes spikes_in(const Vector& signal) {
  const Index last = signal.size() - 1;
  const auto before = [&](Index t) { return signal(t > 0 ? t - 1 : 2); };
  const auto after = [&](Index t) { return signal(t < last ? t + 1 : last - 2); };
  const Vector excess = Vector::NullaryExpr(signal.size(), [&](Index t) {
    return signal(t) - (t == 0 ? after(t) : (t == last ? before(t) : (before(t) + after(t)) / 2));
  });
  const Vector sizes = excess.cwiseAbs();
  const double spread = robust_spread(excess);
  const double least = std::max(kFarOut * spread, least_spike(signal, excess));
  Spikes spikes;
  for (Index t = 0; t <= last; ++t) {
    if (sizes(t) <= least) continue;
    const bool inner = t >= 2 && t + 2 <= last;
    const double gap = after(t) - before(t);
    const double slopes = inner ? before(t) - signal(t - 2) + signal(t + 2) - after(t) : 0;
    if (std::min(std::abs(gap), std::abs(gap - slopes)) > kAlone * sizes(t)) continue;
    // At a corner of the response, the neighbours are in line with theirs.
    if (inner && std::max(excess(t - 1) / excess(t), excess(t + 1) / excess(t)) > -kAlone) continue;
    // A response that rings is as far out two samples away.
    const bool rings = inner && std::max(sizes(t - 2), sizes(t + 2)) > kAlone * sizes(t);
    const double nearby = std::max(median_around(sizes, t, kAround) / kNormalQuartile, spread);
    if (!rings && sizes(t) > kFarOut * nearby)
      spikes.emplace_back(t, sizes(t) / std::max(nearby, kEpsilon));
  }
  return spikes;
}

// Nothing shows whether the last sample comes back. If it moves no further than others do, it may
// be the start of a response, and the model judges it.
bool may_start_a_move(const Vector& signal) {
  constexpr double kFurther = 2;
  const Vector moves = differences_of(signal).cwiseAbs();
  return moves(moves.size() - 1) <= kFurther * moves.head(moves.size() - 1).maxCoeff();
}

void mend_spike(Eigen::Ref<Vector> signal, Index t) {
  const Index last = signal.size() - 1;
  signal(t) = (signal(t > 0 ? t - 1 : 1) + signal(t < last ? t + 1 : last - 1)) / 2;
}

// Draws a line over each burst of a few wild samples, and returns those. A
// quick response to a jump of the input looks the same, so none is sought there.
Spikes mend_bursts(const Matrix& u, Eigen::Ref<Vector> y) {
  constexpr Index kLongestBurst = 5;
  constexpr Index kMargin = 3;  // Samples beside a burst that show the slope and the bend.
  const Index count = y.size() - 2;
  Vector bends = Vector::Zero(y.size());
  bends.segment(1, count) = y.segment(1, count) - (y.head(count) + y.tail(count)) / 2;
  const Vector sizes = bends.cwiseAbs();
  const double spread = robust_spread(bends);
  // An output that only moves in bursts has nothing else to show.
  Vector sorted = y;
  const Index wild = y.size() / 20;
  std::nth_element(sorted.begin(), sorted.begin() + wild, sorted.end());
  std::nth_element(sorted.begin() + wild + 1, sorted.end() - 1 - wild, sorted.end());
  if (sorted(y.size() - 1 - wild) - sorted(wild) < 2 * kFarOut * spread) return {};
  const double least = std::max(2 * kFarOut * spread, least_spike(y, bends));
  const Eigen::RowVectorXd ranges = u.colwise().maxCoeff() - u.colwise().minCoeff();
  Spikes found;
  for (Index t = kMargin; t + kLongestBurst + kMargin <= y.size(); ++t) {
    if (sizes(t - 1) < least / 2) continue;
    const Index since = std::max<Index>(t - kLongestBurst - kMargin, 0);
    const auto recent = u.middleRows(since, t + 1 - since);
    const bool jumped = ((recent.colwise().maxCoeff() - recent.colwise().minCoeff()).array() >
                         kAlone * ranges.array())
                            .any();
    for (Index end = t + 2; end <= t + kLongestBurst && !jumped; ++end) {
      const Vector line = Vector::LinSpaced(end - t + 2, y(t - 1), y(end)).segment(1, end - t);
      const Vector off = (y.segment(t, end - t) - line).cwiseAbs();
      const double size = std::min(off(0), off(end - t - 1));
      // The signal goes on along the line, on both sides.
      const double slope = (y(end) - y(t - 1)) / real(end - t + 1);
      const double kink =
          std::max({std::abs(y(t - 1) - y(t - 2) - slope), std::abs(y(end + 1) - y(end) - slope),
                    sizes(t - 2), sizes(end + 1)});
      const double nearby = std::max(median_around(sizes, t, kAround) / kNormalQuartile, spread);
      if (size < std::max(least, 2 * kFarOut * nearby) || kink * real(end - t) > kAlone * size)
        continue;
      for (Index k = 0; k < off.size(); ++k) {
        if (off(k) > least) found.emplace_back(t + k, off(k) / std::max(nearby, kEpsilon));
      }
      y.segment(t, end - t) = line;
      t = end;
      break;
    }
  }
  return found;
}

// Adds what mend(k) finds in each of so many channels.
template <class Mend>
void gather(const Trial& trial, Index channels, const Mend& mend, std::vector<Outlier>& outliers) {
  map_in_order(channels, mend, [&](const Spikes& found) {
    for (const auto& [t, size] : found)
      outliers.push_back({size, trial.where.experiment, trial.where.start + t});
  });
}

}  // namespace

double median_around(const Vector& values, Index t, Index reach) {
  const Index first = std::max<Index>(t - reach, 0);
  const Index after = std::min(t + reach + 1, values.size()) - t - 1;
  const Index count = t - first + after;
  // It is called for every sample, and so few values are ranked quickest by counting.
  const auto around = values.segment(first, count + 1).array();
  double median = count > 0 ? -kInfinity : 0;
  for (Index k = first; k <= t + after; ++k) {
    const Index below = (around < values(k)).count() - static_cast<Index>(values(t) < values(k));
    median = std::max(median, k != t && below <= count / 2 ? values(k) : -kInfinity);
  }
  return median;
}

double least_spike(const Vector& signal, const Vector& excess) {
  constexpr double kHarmless = 0.01;
  const Vector smooth = signal - excess;
  return std::max(2.5 * finest_step(signal), kHarmless * (smooth.maxCoeff() - smooth.minCoeff()));
}

std::vector<Outlier> remove_input_glitches(Trials& trials) {
  constexpr double kMoves = 20;  // Times its noise: an input with less is there for its pulses.
  std::vector<Outlier> glitches;
  for (Trial& trial : trials) {
    // A step after one row looks the same as a bad first row, but no output jumps with it.
    const auto outputs = trial.y.colwise();
    const bool bad_start = std::any_of(outputs.begin(), outputs.end(), [](const Vector& y) {
      const auto spikes = spikes_in(y);
      return !spikes.empty() && spikes.front().first == 0;
    });
    const auto mend = [&](Index j) {
      Vector mended = trial.u.col(j);
      Spikes found = mend_bursts(Vector::Zero(mended.size()), mended);
      for (const auto& spike : spikes_in(mended)) {
        if (spike.first > 0 || bad_start) mend_spike(mended, found.emplace_back(spike).first);
      }
      if (found.empty() || mended.maxCoeff() - mended.minCoeff() <= kMoves * noise_on(mended))
        return Spikes();
      trial.u.col(j) = mended;
      return found;
    };
    gather(trial, trial.u.cols(), mend, glitches);
  }
  return glitches;
}

std::vector<Outlier> remove_spikes(Trials& trials) {
  std::vector<Outlier> outliers;
  for (Trial& trial : trials) {
    // A pulse of one sample has no finer step than itself, so it is looked for by its shape alone.
    const Index count = trial.samples() - 2;
    const auto rise = trial.u.middleRows(1, count) - trial.u.topRows(count);
    const auto fall = trial.u.middleRows(1, count) - trial.u.bottomRows(count);
    if (are_sparse({trial}) &&
        (rise.cwiseProduct(fall).array() > 0.1 * rise.cwiseAbs2().maxCoeff()).any())
      continue;
    const auto mend = [&](Index i) {
      auto output = trial.y.col(i);
      Spikes found = mend_bursts(trial.u, output);
      for (const auto& spike : spikes_in(output)) {
        if (spike.first + 1 < output.size() || !may_start_a_move(output))
          mend_spike(output, found.emplace_back(spike).first);
      }
      return found;
    };
    gather(trial, trial.y.cols(), mend, outliers);
  }
  return outliers;
}

}  // namespace dissipa
