#include "behavior/experiment/bands.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "linalg/decompositions.hpp"
#include "linalg/fourier.hpp"

namespace dissipa {
namespace {

// Of the input's mean power density: down there a real actuator's own distortion takes over.
constexpr double kUnexcited = 1e-4;

// The power of an input's differences, in bands of equal width. Unlike the input's own, it is flat
// for a step, so that a gentle fall is not taken for an end.
Vector power_of_moves(const Trials& trials, bool rest, Index channel, Index bands) {
  Vector power = Vector::Zero(bands);
  for (const Trial& trial : trials) {
    const Index count = quick_length(trial.samples() - 1);
    Vector moves = differences_of(trial.u.col(channel).head(count + 1));
    // An end that cuts into the signal leaks into all lines, so it is tapered.
    const Index taper = count / 16;
    const Vector rise = Vector::LinSpaced(taper, 0, kPi / 2).array().sin().square();
    moves.tail(taper).array() *= rise.reverse().array();
    if (!rest) moves.head(taper).array() *= rise.array();
    const Vector squares = real_transform(moves).cwiseAbs2();
    for (Index band = 0; band < bands; ++band) {
      const Index first = band * squares.size() / bands;
      const Index size = std::max<Index>((band + 1) * squares.size() / bands - first, 1);
      power(band) += real(count) * squares.segment(first, size).mean();
    }
  }
  return power;
}

}  // namespace

double top_of_excitation(const Trials& trials, bool rest) {
  constexpr double kMainPower = 1e-2;   // Of the strongest band: where the input's main part ends.
  constexpr double kLeastPower = 3e-3;  // Of the mean over that part.
  constexpr Index kLeastLines = 48;     // Fewer leave no room to tell the noise from the plant.
  const Index longest = longest_of(trials);
  const Index bands = std::clamp<Index>(longest / 32, 1, 512);
  Index last = 0;
  for (Index channel = 0; channel < trials[0].u.cols(); ++channel) {
    const Vector power = power_of_moves(trials, rest, channel, bands);
    Index main = bands;
    while (power(main - 1) < kMainPower * power.maxCoeff()) --main;
    const double least = kLeastPower * power.head(main).mean();
    for (Index band = last; band < bands; ++band) {
      if (power(band) > least) last = band;
    }
  }
  return std::min(std::max(real(last + 1) / real(bands), real(2 * kLeastLines) / real(longest)),
                  1.0) *
         kPi;
}

std::vector<Band> unexcited_bands(const Summary& summary, const Vector& scales, Index period) {
  // Capon's spectrum, depth * (e* covariance^-1 e)^-1 for a sine e: unlike a periodogram, it lets
  // no power leak from a strong band into an empty one.
  const Index inputs = summary.inputs;
  // An input with one early step is constant at the end of every deep window.
  const auto moves_at = [&](Index time) {
    const Vector squares = summary.high.diagonal().segment(summary.column(time, 0), inputs);
    return (squares.array() > 1e-3 * summary.high.diagonal().head(inputs).array()).all();
  };
  Index depth = std::min(summary.depth, 384 / inputs);
  // A deeper window would resolve the gaps between the harmonics, which one period has as well.
  constexpr Index kShallowest = 16;
  if (period > 0) depth = std::min(depth, std::max(period / 4, kShallowest));
  while (depth > 1 && !moves_at(depth - 1)) --depth;
  const Matrix inverse_root = solve_lower(
      summary.factor(summary.columns(0, inputs, depth), scales, 1e-4), identity(depth * inputs));
  const Matrix inverse = transposed_times(inverse_root, inverse_root);
  std::vector<Matrix> by_lag(depth, Matrix::Zero(inputs, inputs));
  for (Index i = 0; i < depth; ++i) {
    for (Index j = i; j < depth; ++j)
      by_lag[j - i] += inverse.block(i * inputs, j * inputs, inputs, inputs);
  }
  by_lag[0] /= 2;

  std::vector<Band> bands;
  const Index points = 4 * depth;
  bool inside = false;
  for (Index k = 0; k <= points; ++k) {
    const double frequency = kPi * real(k) / real(points);
    ComplexMatrix half = ComplexMatrix::Zero(inputs, inputs);
    const Complex turn = std::polar(1.0, frequency);
    for (Index lag = depth - 1; lag >= 0; --lag) half = turn * half + by_lag[lag];
    const bool empty =
        real(depth) < -kUnexcited * least_hermitian_eigenvalue(-(half + half.adjoint()));
    if (empty && !inside) bands.push_back({frequency, frequency});
    if (empty) bands.back().high = frequency;
    inside = empty;
  }
  // A gap narrower than the window resolves is a null of the input's spectrum, and hides nothing.
  const auto narrow = [&](const Band& band) {
    return band.high - band.low < kPi / real(2 * depth);
  };
  bands.erase(std::remove_if(bands.begin(), bands.end(), narrow), bands.end());
  for (Band& band : bands) {  // A window blurs each edge by its resolution.
    const double blur = std::min(1.5 * kPi / real(depth), (band.high - band.low) / 3);
    band = {std::max(band.low - blur, band.low / 2),
            std::min(band.high + blur, (band.high + kPi) / 2)};
  }
  for (std::size_t k = 1; k < bands.size(); ++k) {  // Between two of them, the input has a line.
    if (bands[k].low < bands[k - 1].high)
      bands[k].low = bands[k - 1].high = (bands[k].low + bands[k - 1].high) / 2;
  }
  return bands;
}

double bottom_of_excitation(const Trials& trials) {
  constexpr Index kFewestLines = 12;  // A narrower band is within the reach of the lines above it.
  constexpr Index kSmeared = 2;       // Lines on each side, by the taper.
  double bottom = 0;
  for (Index j = 0; j < trials[0].u.cols(); ++j) {
    double own = kPi;
    for (const Trial& trial : trials) {
      // Without a taper, the ends leak into all lines what a free initial state takes out again.
      const Eigen::ArrayXd taper =
          Eigen::ArrayXd::LinSpaced(trial.samples(), 0, kPi).sin().square();
      const Vector power =
          real_transform(taper * (trial.u.col(j).array() - trial.u.col(j).mean())).cwiseAbs2();
      const double least = kUnexcited * power.mean();
      Index line = kSmeared;
      while (line < power.size() && power(line) <= least) ++line;
      own =
          std::min(own, line < kFewestLines ? 0 : 2 * kPi * real(line - 1) / real(trial.samples()));
    }
    bottom = std::max(bottom, own);
  }
  return bottom;
}

}  // namespace dissipa
