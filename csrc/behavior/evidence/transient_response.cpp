// The ratio of the transforms of a transient's differences.
#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "behavior/evidence/ratios.hpp"

namespace dissipa::measured {
namespace {

// The end of a transient, which shows its final level and its noise.
constexpr double kQuietShare = 0.2;
constexpr Index kLeastQuiet = 6;
// An input has settled if it moves there with under this share of its mean power.
constexpr double kSettled = 0.1;
// An input has left its rest once it has moved by this share of its furthest.
constexpr double kOnset = 0.05;
// Where a measured input is less than this above its own noise, a ratio is biased by over 10 %.
constexpr double kAboveNoise = 10;
// Lines of a periodogram on either side that are averaged: a deviation to about 20 %.
constexpr Index kNoiseLines = 4;

Index quiet_samples(const Matrix& frames) {
  return std::max(static_cast<Index>(kQuietShare * real(frames.cols())), kLeastQuiet);
}

Vector movement(const View& frames) {
  const Index steps = frames.cols() - 1;
  return (frames.rightCols(steps) - frames.leftCols(steps)).colwise().squaredNorm().transpose();
}

bool settles(const Signals& signals) {
  return std::all_of(signals.experiments.begin(), signals.experiments.end(),
                     [&](const Matrix& frames) {
                       const Vector moves = movement(frames.bottomRows(signals.drives));
                       return moves.tail(quiet_samples(frames)).mean() <= kSettled * moves.mean();
                     });
}

// Of the differences of an experiment that stays at its first level before, and its last after.
struct Transient {
  ComplexMatrix lines;
  Matrix variances;
};

Transient transient_of(const Matrix& frames, const Signals& signals) {
  const auto drives = frames.bottomRows(signals.drives);
  const Vector moved = (drives.colwise() - drives.col(0)).colwise().norm().transpose();
  Index onset = 1;
  while (onset < frames.cols() && moved(onset) <= kOnset * moved.maxCoeff()) ++onset;
  const Index resting = (onset + 1) / 2;  // A smooth input has moved before its onset.
  const Vector first = frames.leftCols(resting).rowwise().mean();

  const Index quiet = quiet_samples(frames);
  const Vector time = Vector::LinSpaced(quiet, -real(quiet - 1) / 2, real(quiet - 1) / 2);
  const Vector level = frames.rightCols(quiet).rowwise().mean();
  const Vector slope = times(frames.rightCols(quiet), time) / time.squaredNorm();
  const Vector last = level + slope * time(quiet - 1);
  const Matrix noise = (frames.rightCols(quiet).colwise() - level) - times_transposed(slope, time);
  const Matrix spectrum = transform_rows(noise).cwiseAbs2();
  // The end of a fitted line has four times the variance of its middle, and misses a curve by as
  // much as the last eighth of the samples show.
  const Vector of_levels =
      noise.rowwise().squaredNorm() / real(quiet - 2) * (1 / real(resting) + 4 / real(quiet)) +
      noise.rightCols((quiet + 7) / 8).rowwise().mean().cwiseAbs2();

  Matrix padded = last.replicate(1, signals.longest);
  padded.leftCols(frames.cols()) = frames;
  Transient transient{transform_rows(padded) * std::sqrt(real(signals.longest)), {}};
  transient.variances.resize(frames.rows(), transient.lines.cols());
  for (Index k = 0; k < transient.lines.cols(); ++k) {
    const Complex difference = 1.0 - std::polar(1.0, -2 * kPi * real(k) / real(signals.longest));
    transient.lines.col(k) = difference * transient.lines.col(k) + (last - first).cast<Complex>();
    const Index middle = k * quiet / signals.longest;
    const Index low = std::max<Index>(middle - kNoiseLines, 1);
    const Index high = std::min(middle + kNoiseLines, quiet / 2);
    // A signal that has not quite settled goes on, at its slope, for up to as long again.
    const double reach = 1 / std::max(std::abs(difference), 1 / real(frames.cols()));
    transient.variances.col(k) = spectrum.middleCols(low, high - low + 1).rowwise().mean() *
                                     (std::norm(difference) * real(frames.cols())) +
                                 of_levels + (slope * reach).cwiseAbs2();
  }
  return transient;
}

}  // namespace

std::vector<MeasuredLine> transient_response(const Signals& signals) {
  if (!settles(signals)) return {};
  const Index inputs = signals.inputs;
  const Index outputs = signals.outputs;
  const auto count = static_cast<Index>(signals.experiments.size());
  std::vector<Transient> transients;
  double energy = 0;  // The mean over lines of an input's power, and that of its differences.
  double moves = 0;
  for (const Matrix& frames : signals.experiments) {
    transients.push_back(transient_of(frames, signals));
    energy += frames.topRows(inputs).squaredNorm() / real(inputs);
    moves += movement(frames.topRows(inputs)).sum() / real(inputs);
  }
  return gather(signals, [&](Index k) -> std::optional<MeasuredLine> {
    const double frequency = 2 * kPi * real(k) / real(signals.longest);
    ComplexMatrix rows(count, inputs + outputs + signals.drives);
    Matrix variances(count, rows.cols());
    for (Index e = 0; e < count; ++e) {
      rows.row(e) = transients[e].lines.col(k).transpose();
      variances.row(e) = transients[e].variances.col(k).transpose();
    }
    // A step is broad in its differences, and a hit in itself.
    const double usual =
        k == 0 ? moves : std::min(moves, energy * std::pow(2 * std::sin(frequency / 2), 2));
    const double least =
        std::max(kLeastPower * usual, kAboveNoise * variances.leftCols(inputs).maxCoeff());
    const Estimator estimator = estimator_of(rows.leftCols(inputs), rows.rightCols(signals.drives));
    if (!(least > 0) || !informed(estimator, inputs, least)) return {};
    const ComplexMatrix gains = product(estimator.weights, rows.middleCols(inputs, outputs));
    const Matrix errors = variances.middleCols(inputs, outputs) +
                          times(variances.leftCols(inputs), gains.cwiseAbs2());
    return MeasuredLine{frequency, gains.transpose(),
                        times(estimator.weights.cwiseAbs2(), errors).cwiseSqrt().transpose()};
  });
}

}  // namespace dissipa::measured
