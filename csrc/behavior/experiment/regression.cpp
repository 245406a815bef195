#include "behavior/experiment/regression.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

// The factor of whole samples holds, in its diagonal, the innovations of every shorter regression.
// This is the least of samples * log det + price * coefficients over them, and its length.
std::pair<double, Index> best_length(const Matrix& factor, Index channels, Index first, Index count,
                                     double samples, double price) {
  std::pair<double, Index> best{kInfinity, 0};
  for (Index k = 0; k * channels < factor.rows(); ++k) {
    const double regressors = real(k * channels + first);
    if (regressors + 2 >= samples) break;
    const double score =
        2 * samples * factor.diagonal().segment(k * channels + first, count).array().log().sum() +
        price * real(count) * regressors * samples / (samples - regressors - 1);
    best = std::min(best, {score, k});
  }
  return best;
}

}  // namespace

Regression regress(const Summary& summary, const Vector& scales) {
  const Index channels = summary.channels();
  const Index outputs = summary.outputs;
  const auto samples = static_cast<double>(summary.windows);
  const Matrix factor = summary.factor(summary.columns(0, channels, summary.depth), scales);
  const Index past = best_length(factor, channels, summary.inputs, outputs, samples, 2).second;
  const Index size = past * channels + summary.inputs;
  const Matrix innovation = factor.block(size, size, outputs, outputs);
  const Matrix weights =
      divided_by(factor.block(size, 0, outputs, size), factor.topLeftCorner(size, size));
  return {past, times_transposed(innovation, innovation) * (samples / (samples - real(size))),
          best_length(factor, channels, summary.inputs, outputs, samples, std::log(samples)).first /
              samples,
          side_by_side(-weights, identity(outputs))};
}

Index unexplained_lag(const Regression& regression, const Pieces& pieces, Index inputs,
                      Index lags) {
  using Windows = Eigen::Map<const Matrix, 0, Eigen::OuterStride<>>;
  const Index outputs = regression.coefficients.rows();
  const Index channels = inputs + outputs;
  Matrix products = Matrix::Zero(inputs * (lags + 1), outputs);
  Vector error_squares = Vector::Zero(outputs);
  Vector input_squares = Vector::Zero(inputs);
  double count = 0;
  for (Index piece = 0; piece < pieces.count(); ++piece) {
    const Matrix data = pieces.read(piece, std::vector<Index>(inputs, 0));
    const Index length = data.cols() - regression.past;
    if (length < 2) continue;
    Matrix errors = times(regression.coefficients,
                          Windows(data.data(), regression.coefficients.cols(), length, channels));
    errors.colwise() -= Vector(errors.rowwise().mean());
    const Matrix padded = side_by_side(Matrix::Zero(inputs, lags), data.topRows(inputs));
    multiply_transposed_into(
        products,
        Windows(padded.data() + regression.past * inputs, products.rows(), length, inputs), errors,
        1, 1);
    error_squares += errors.rowwise().squaredNorm();
    input_squares += data.topRows(inputs).rowwise().squaredNorm();
    count += real(length);
  }
  Index found = 0;
  double strongest = 30;  // Squared standard deviations: chance reaches it once in 2e7 tries.
  for (Index row = 0; row < inputs * (lags - regression.past); ++row) {
    const double evidence_for = (count * products.row(row).transpose().array().square() /
                                 (error_squares.array() * input_squares(row % inputs) + 1e-300))
                                    .maxCoeff();
    if (evidence_for > strongest)
      std::tie(found, strongest) = std::pair(lags - row / inputs, evidence_for);
  }
  return found;
}

bool shows_feedback(const Summary& summary, const Vector& scales) {
  // An input made in advance is best predicted from its own past. The small noise keeps a
  // multisine, which its past predicts perfectly, from being judged by its rounding.
  constexpr double kNoise = 1e-4;
  const Index depth = std::min<Index>(summary.depth, 64);
  const Index inputs = summary.inputs;
  const auto samples = static_cast<double>(summary.windows);
  const Matrix alone = summary.factor(summary.columns(0, inputs, depth), scales, kNoise);
  const Matrix both = summary.factor(summary.columns(0, summary.channels(), depth), scales, kNoise);
  const double price = std::log(samples);
  const auto [score, length] = best_length(both, summary.channels(), 0, inputs, samples, price);
  return length > 0 &&
         score < best_length(alone, inputs, 0, inputs, samples, price).first + price / 4;
}

Onset onset_of(const Summary& summary, const Vector& scales, Index input, Index past) {
  // With this input's samples last, oldest first, each entry in the outputs' rows of the factor is
  // what that lag adds to all older ones.
  const Index outputs = summary.outputs;
  std::vector<Index> chosen = summary.columns(0, summary.channels(), past + 1);
  std::stable_partition(chosen.begin(), chosen.end() - outputs,
                        [&](Index column) { return column % summary.channels() != input; });
  const Matrix factor = summary.factor(chosen, scales);
  const Index size = factor.rows() - outputs;
  const Vector added = solve_lower(factor.bottomRightCorner(outputs, outputs),
                                   factor.block(size, size - past - 1, outputs, past + 1))
                           .colwise()
                           .squaredNorm()
                           .reverse();
  const double samples = static_cast<double>(summary.windows) - real(size);
  const double significant = real(outputs) + 4 * std::sqrt(2 * real(outputs)) + 6;
  Onset onset;
  onset.immediate = added(0) / (1 + added(0));
  for (Index lag = past; lag >= 1; --lag) {
    if (samples * added(lag) <= significant) continue;
    onset.lag = lag;
    onset.sharp = samples * added(lag) > 8 * significant;
  }
  // A lone coefficient just past the threshold, long before the response proper, is chance.
  for (Index lag = onset.lag + 1; !onset.sharp && onset.lag > 0 && lag <= past; ++lag) {
    if (samples * added(lag) <= significant) continue;
    if (lag > onset.lag + 4 && samples * added(onset.lag) < 2 * significant) {
      onset.lag = lag;
      onset.sharp = samples * added(lag) > 8 * significant;
    } else {
      break;
    }
  }
  return onset;
}

}  // namespace dissipa
