#include "behavior/diagnostics.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "behavior/prediction_error/refinement.hpp"
#include "linalg/decompositions.hpp"
#include "record/windows.hpp"

namespace dissipa {
namespace {

// Errors below this share of the signal are a file's or a converter's last digit. They have
// patterns, but no bearing on the answer.
constexpr double kNegligibleNoise = 1e-4;
constexpr Index kTestedSamples = 2 * kLongestPiece;  // For the correlation tests.

// The upper tail of the chi-squared distribution, after Wilson and Hilferty.
double chi_squared_tail(double value, double freedom) {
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

  void add(const Residuals::Piece& piece) {
    const Index count = piece.errors.cols() - lags_;
    if (count <= 0 || samples_ >= real(kTestedSamples)) return;
    const Matrix frames = stacked(piece.data.topRows(inputs_), piece.errors);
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

// A clipped channel sits at exactly its extreme again and again, but is not made of a few levels
// as a PRBS or a step is. It matters if the errors are larger there.
class ClippingTest {
 public:
  explicit ClippingTest(const Record& record)
      : record_(record), hits_(Vector::Zero(record.channels())), visits_(hits_), squares_(hits_) {}

  void add(const Matrix& raw, const Vector& error_squares) {
    for (Index i = 0; i < raw.rows(); ++i) {
      bool before = false;
      for (Index t = 0; t + 1 < raw.cols(); ++t) {
        const bool now = raw(i, t) == record_.highest()(i) || raw(i, t) == record_.lowest()(i);
        hits_(i) += now ? 1 : 0;
        visits_(i) += now && !before ? 1 : 0;
        // An input shows in the samples that follow.
        if (now)
          squares_(i) += i < record_.inputs()
                             ? error_squares.segment(t, std::min<Index>(6, raw.cols() - t)).mean()
                             : error_squares(t);
        before = now;
      }
    }
    samples_ += real(raw.cols());
    total_ += error_squares.sum();
  }

  std::vector<Index> clipped() const {
    std::vector<Index> channels;
    for (Index i = 0; i < hits_.size(); ++i) {
      const bool repeated = hits_(i) >= std::max(8.0, 0.003 * samples_) && visits_(i) >= 3 &&
                            hits_(i) < 0.7 * samples_;
      const double elsewhere = (total_ - squares_(i)) / (samples_ - hits_(i));
      const double excess = i < record_.inputs() ? 0 : 0.2;
      if (repeated && squares_(i) > hits_(i) * elsewhere * (1 + excess + 3 / std::sqrt(hits_(i))))
        channels.push_back(i);
    }
    return channels;
  }

 private:
  const Record& record_;
  Vector hits_, visits_, squares_;
  double samples_ = 0, total_ = 0;
};

struct Outlier {
  double size;
  Index experiment, row;
};

// Errors beyond 6.5 standard deviations, as judged by the median. One bad sample disturbs the
// predictions after it, so each burst counts once.
void find_outliers(const Matrix& errors, const Stretch& stretch, std::vector<Outlier>& outliers) {
  constexpr std::size_t kMostKept = 100;
  if (errors.cols() < 50) return;
  Vector sizes = Vector::Zero(errors.cols());
  for (Index i = 0; i < errors.rows(); ++i) {
    Vector sorted = errors.row(i).cwiseAbs();
    std::nth_element(sorted.begin(), sorted.begin() + sorted.size() / 2, sorted.end());
    const double spread = std::max(sorted(sorted.size() / 2) / 0.6745, 0.3);
    sizes = sizes.cwiseMax(errors.row(i).transpose().cwiseAbs() / spread);
  }
  for (Index t = 0, last = -10; t < sizes.size(); ++t) {
    if (sizes(t) <= 6.5 + 100 / real(sizes.size())) continue;
    if (t > last + 4) outliers.push_back({sizes(t), stretch.experiment, stretch.start + t});
    last = t;
  }
  std::stable_sort(outliers.begin(), outliers.end(),
                   [](const Outlier& a, const Outlier& b) { return a.size > b.size; });
  outliers.resize(std::min(outliers.size(), kMostKept));
}

}  // namespace

void examine(const Fit& fit, const Pieces& pieces, Diagnostics& found, Warnings& warnings) {
  if (!pieces.continuous()) return;
  const Record& record = pieces.record();
  const Index inputs = record.inputs();
  const Residuals residuals(fit.model, pieces);
  const Matrix colouring = solve(fit.model.whitening, identity(record.outputs()));
  CorrelationTests correlations(inputs, record.outputs(), pieces.samples());
  NonlinearityTest nonlinearity(record.channels(), record.outputs());
  ClippingTest clipping(record);
  std::vector<Outlier> outliers;
  for (Index k = 0; k < pieces.count() && !interrupted(); ++k) {
    Residuals::Piece piece = residuals.of(k, false);
    correlations.add(piece);
    piece.data.bottomRows(record.outputs()) -= times(colouring, piece.errors);
    nonlinearity.add(piece.data, piece.errors);
    clipping.add(record.read(pieces.stretch(k)), piece.errors.colwise().squaredNorm());
    find_outliers(piece.errors, pieces.stretch(k), outliers);
  }
  const auto [whiteness, by_past] = correlations.result(false);
  const auto [independence, by_input] = correlations.result(true);
  found.whiteness = whiteness;
  found.independence = independence;
  if (largest(fit.covariance) < kNegligibleNoise * kNegligibleNoise) return;

  found.clipped = clipping.clipped();
  for (const Index channel : found.clipped) {
    warnings.push_back(format(
        "The %s in column %td (counted from 0) is clipped at its extreme value, which biases the "
        "estimate. "
        "Record again with a smaller input or a wider range.",
        channel < inputs ? "input" : "output", channel < inputs ? channel : channel - inputs));
  }
  for (const Outlier& outlier : outliers)
    found.outliers.emplace_back(outlier.experiment, outlier.row);
  std::sort(found.outliers.begin(), found.outliers.end());
  if (!outliers.empty()) {
    warnings.push_back(
        format("The record has outliers: the largest, of %.0f standard deviations, is in row %td "
               "of experiment %td "
               "(counted from 0). Set such rows to NaN and treat them as gaps.",
               outliers[0].size, outliers[0].row, outliers[0].experiment));
  }
  found.nonlinear = nonlinearity.significant();
  if (found.nonlinear) {
    warnings.emplace_back(
        "The errors follow squares or cubes of the signals, a sign of a nonlinear plant, so "
        "answers hold only near "
        "this amplitude. Record at the amplitude that matters, or at a smaller one.");
  }
  if (independence < 1e-5 && by_input > 0.02) {
    warnings.emplace_back(
        "The residuals still follow the input, so some dynamics are missing and intervals may be "
        "too narrow. "
        "Record longer, or check for a delay or a second input.");
  }
  if (whiteness < 1e-5 && by_past > 0.05) {
    warnings.emplace_back(
        "The residuals are not white, so intervals may be too narrow. Look for a periodic "
        "disturbance or "
        "distortion, and compare with a second record.");
  }
}

void hold_out(const Fit& fit, const Pieces& pieces, Diagnostics& found, Warnings& warnings) {
  if (!pieces.continuous() || pieces.longest() < 8 * (fit.model.plant.order() + 6)) return;
  const Pieces early = pieces.part(0, 0.75);
  const Pieces late = pieces.part(0.75, 1);
  Refinement settings;
  settings.tolerance = 0.5;
  settings.work_limit = 1e9;
  settings.keep_stable = spectral_radius(fit.model.plant.a) < 1;
  double work = 0;
  const Fit again = refine(measure(fit.model, early), early, settings, work);
  if (!std::isfinite(again.score)) return;
  found.held_out_fit = simulation_errors(again.model, late).cwiseMin(1.0);

  const double growth = (measure(again.model, late).cost / real(late.samples()) -
                         again.cost / real(early.samples())) /
                        real(fit.covariance.rows());
  const double chance = 5 * std::sqrt(3 / real(late.samples())) +
                        4 * real(fit.model.free_parameters()) / real(early.samples());
  if (growth > 0.5 + chance && largest(fit.covariance) > kNegligibleNoise * kNegligibleNoise) {
    warnings.push_back(
        format("Samples held out of the estimate are predicted %.1f times worse than the rest, so "
               "the plant or its noise "
               "changes during the record. Analyse its parts separately.",
               std::exp(std::min(growth, 40.0) / 2)));
  }
}

std::string band_warning(const std::vector<Band>& bands, double sample_time) {
  constexpr std::size_t kMostNamed = 3;
  std::string named;
  for (std::size_t k = 0; k < std::min(bands.size(), kMostNamed); ++k) {
    named += format("%s%.3g to %.3g rad/sample", k > 0 ? ", " : "", bands[k].low, bands[k].high);
    const double turn = 2 * kPi * sample_time;
    if (turn > 0) named += format(" (%.4g to %.4g Hz)", bands[k].low / turn, bands[k].high / turn);
  }
  return format(
      "The input leaves the band from %s%s unexcited, so answers assume that the plant has no peak "
      "there which the "
      "other frequencies do not show. Record again with power in that band.",
      named.c_str(), bands.size() > kMostNamed ? " and others" : "");
}

}  // namespace dissipa
