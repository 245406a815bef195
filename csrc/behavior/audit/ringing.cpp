#include "behavior/audit/ringing.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "behavior/audit/thresholds.hpp"
#include "behavior/experiment/trials.hpp"
#include "linalg/decompositions.hpp"
#include "linalg/fourier.hpp"

namespace dissipa::audit {
namespace {

struct Peak {
  double frequency;
  double noise;  // The variance of white noise with the spectrum of the lines around it.
};

std::optional<Peak> highest_peak(const Vector& errors) {
  constexpr Index kAround = 48;     // Lines, whose median is the noise.
  constexpr Index kLowestLine = 8;  // A slower swing may as well be a drift.
  const Index samples = quick_length(errors.size());
  if (samples < 4 * kAround) return {};
  // A jump between the ends would leak into all lines.
  const Vector power = real_transform(errors.head(samples) -
                                      Vector::LinSpaced(samples, errors(0), errors(samples - 1)))
                           .cwiseAbs2();
  std::optional<Peak> found;
  double most = std::log(real(power.size())) + kRarePeak;
  for (Index first = kLowestLine; first + 1 < power.size(); first += kAround / 2) {
    Index line = 0;
    const double top =
        power.segment(first, std::min(kAround / 2, power.size() - 1 - first)).maxCoeff(&line);
    line += first;
    const Index reach = std::min({kAround / 2, line - 1, power.size() - 1 - line});
    const double noise = median_of(power.segment(line - reach, 2 * reach + 1)) / std::log(2.0);
    if (!(top > most * noise) || noise == 0) continue;
    most = top / noise;
    found = {2 * kPi * real(line) / real(samples), noise};
  }
  return found;
}

// A resonator's answer to the moves of each input, and then a tone and its free response.
struct Match {
  Complex pole;
  ComplexMatrix squares;
  ComplexVector across;  // With the errors.

  // The squares of the errors that the last so many signals explain.
  double explained_by(Index count) const {
    const ComplexVector own = across.tail(count);
    return 2 * own.dot(complex_inverse(squares.bottomRightCorner(count, count)).lazyProduct(own))
                   .real();
  }
};

Match match_of(Complex pole, const Vector& errors, const View& inputs, bool rest) {
  constexpr double kRidge = 1e-9;
  constexpr double kNoMoves = 1e-100;
  const Index count = inputs.rows() + (rest ? 1 : 2);
  Match match{pole, ComplexMatrix::Zero(count, count), ComplexVector::Zero(count)};
  ComplexVector poles = ComplexVector::Constant(count, pole);
  poles(inputs.rows()) /= std::abs(pole);
  ComplexVector state = ComplexVector::Ones(count);
  state.head(inputs.rows()).setZero();
  for (Index t = 1; t < errors.size(); ++t) {
    state.array() *= poles.array();
    state.head(inputs.rows()).real() += inputs.col(t) - inputs.col(t - 1);
    match.squares.noalias() += state.conjugate().lazyProduct(state.transpose());
    match.across += errors(t) * state.conjugate();
  }
  match.squares.diagonal().array() += kRidge * match.squares.diagonal().array() + kNoMoves;
  return match;
}

}  // namespace

std::optional<WitnessLine> ringing_in(const Vector& errors, const View& inputs, bool rest) {
  const auto peak = highest_peak(errors);
  if (!peak) return {};
  const Vector centred = errors.array() - errors.mean();
  const double spacing = 2 * kPi / real(errors.size());
  const Index count = inputs.rows() + (rest ? 1 : 2);
  std::optional<Match> best;
  const auto consider = [&](double decays, double frequency) {
    Match match = match_of(std::polar(std::exp(-decays / real(errors.size())), frequency), centred,
                           inputs, rest);
    if (!best || match.explained_by(count) > best->explained_by(count)) best = std::move(match);
  };
  constexpr double kSharpest = 1;  // Time constants within the record.
  for (const double lines : {-0.5, -0.25, 0.0, 0.25, 0.5})
    consider(3 * kSharpest, peak->frequency + lines * spacing);
  const double frequency = std::arg(best->pole);
  for (const double decays : {1, 9, 27}) consider(decays * kSharpest, frequency);

  const double all = best->explained_by(count);
  const double driven = all - best->explained_by(count - inputs.rows());
  if (!(driven > kDrivenShare * all)) return {};
  const ComplexMatrix inverse = complex_inverse(best->squares);
  const Complex delay = std::polar(1.0, -frequency);
  const Complex top = (1.0 - delay) / (1.0 - best->pole * delay);
  const ComplexMatrix difference =
      top * inverse.lazyProduct(best->across).head(inputs.rows()).transpose();
  const Matrix deviation =
      std::abs(top) *
      (peak->noise * inverse.diagonal().head(inputs.rows()).real()).cwiseSqrt().transpose();
  // The height goes with the damping, which is known only to a factor of two.
  return WitnessLine{frequency, difference, deviation.cwiseMax(difference.cwiseAbs() / 2),
                     difference.array().abs() > kBeyondChance * deviation.array()};
}

}  // namespace dissipa::audit
