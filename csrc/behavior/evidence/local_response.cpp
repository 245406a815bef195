// Local polynomial and rational fits, and the ratio at the lines of a periodic input.
#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "behavior/evidence/ratios.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa::measured {
namespace {

// A line this far below a neighbour is unexcited: it lies between the lines of a periodic input,
// and holds only noise. The neighbours reach over a record of 16 periods.
constexpr double kBetweenLines = 1e-2;
constexpr Index kNeighbours = 16;
// Parabolas: the lowest degree that follows a peak.
constexpr Index kTerms = 3;
// Equations beyond the unknowns of a local fit. They give its deviation to about 16 %.
constexpr Index kSpareLines = 10;
// The rational fit is taken where it leaves this share of the polynomial's error, which noise
// alone hardly ever allows.
constexpr double kRationalGain = 0.25;

struct Spectrum {
  ComplexMatrix lines;
  double spacing;
  std::vector<Index> excited;  // Ascending, without the line of the offsets.

  // Those of `excited` that lie within `reach` of the frequency, as a range of places in it.
  std::pair<Index, Index> near(double frequency, double reach) const {
    const auto place = [&](double edge) {
      return std::lower_bound(excited.begin(), excited.end(), edge / spacing,
                              [](Index line, double at) { return real(line) < at; }) -
             excited.begin();
    };
    return {place(frequency - reach), place(frequency + reach)};
  }
};

Spectrum spectrum_of(const Matrix& frames, Index drives) {
  Spectrum spectrum{transform_rows(frames), 2 * kPi / real(frames.cols()), {}};
  const Vector power = spectrum.lines.bottomRows(drives).cwiseAbs2().colwise().sum().transpose();
  // The usual power is that of the lines which hold the energy, however few they are.
  const double least = power.sum() > 0 ? kLeastPower * power.squaredNorm() / power.sum() : 0;
  for (Index k = 1; k < power.size(); ++k) {
    const Index low = std::max<Index>(k - kNeighbours, 1);
    const Index high = std::min(k + kNeighbours, power.size() - 1);
    if (power(k) > std::max(least, kBetweenLines * power.segment(low, high - low + 1).maxCoeff()))
      spectrum.excited.push_back(k);
  }
  return spectrum;
}

// The excited lines around a frequency, one a row.
struct Window {
  Matrix powers;                     // 1, x, x^2.
  std::vector<ComplexMatrix> terms;  // All channels times each of those, less the leakage.
  Index freedom;                     // The lines, less the unknowns of the leakage.
};

std::optional<Window> window_at(const std::vector<Spectrum>& spectra, double frequency,
                                double spacing, Index needed) {
  constexpr double kGrowth = 1.1;
  double reach = (real(kTerms) + 0.5) * spacing / kGrowth;
  Index rows = 0;
  Index freedom = 0;
  while (freedom < needed) {
    if (reach > kPi) return {};
    reach *= kGrowth;
    rows = freedom = 0;
    for (const Spectrum& spectrum : spectra) {
      const auto [first, end] = spectrum.near(frequency, reach);
      if (end - first <= kTerms) continue;
      rows += end - first;
      freedom += end - first - kTerms;
    }
  }
  const Index channels = spectra.front().lines.rows();
  Window window{Matrix(rows, kTerms), {kTerms, ComplexMatrix(rows, channels)}, freedom};
  Index done = 0;
  for (const Spectrum& spectrum : spectra) {
    const auto [first, end] = spectrum.near(frequency, reach);
    const Index count = end - first;
    if (count <= kTerms) continue;
    Matrix powers = Matrix::Ones(count, kTerms);
    ComplexMatrix lines(count, channels);
    for (Index i = 0; i < count; ++i) {
      const Index line = spectrum.excited[first + i];
      lines.row(i) = spectrum.lines.col(line).transpose();
      const double distance = (real(line) * spectrum.spacing - frequency) / reach;
      for (Index j = 1; j < kTerms; ++j) powers(i, j) = powers(i, j - 1) * distance;
    }
    const ComplexMatrix leakage = orthogonal_factor(powers).leftCols(kTerms).cast<Complex>();
    for (Index j = 0; j < kTerms; ++j) {
      const ComplexMatrix term = powers.col(j).asDiagonal() * lines;
      window.terms[j].middleRows(done, count) =
          term - product(leakage, product(leakage.adjoint(), term));
    }
    window.powers.middleRows(done, count) = powers;
    done += count;
  }
  return window;
}

// Channels `first` on, times each power of x, and then `spare` columns to be filled.
ComplexMatrix columns_of(const Window& window, Index first, Index count, Index spare = 0) {
  ComplexMatrix columns(window.powers.rows(), kTerms * count + spare);
  for (Index j = 0; j < kTerms; ++j)
    columns.middleCols(j * count, count) = window.terms[j].middleCols(first, count);
  return columns;
}

struct LocalFit {
  ComplexVector gains;
  Vector deviations;
  double error;  // The variance of the output about the fit.
};

// Regressors past those of the inputs are the denominator's.
LocalFit local_fit(const Window& window, const ComplexMatrix& regressors,
                   const Estimator& estimator, Index inputs, Index output) {
  const ComplexMatrix target = window.terms[0].col(inputs + output);
  const ComplexMatrix coefficients = product(estimator.weights, target);
  const Vector squares = (target - product(regressors, coefficients)).cwiseAbs2();
  ComplexVector denominator = ComplexVector::Ones(squares.size());
  for (Index j = kTerms * inputs; j < regressors.cols(); ++j)
    denominator -= coefficients(j) * window.powers.col(j - kTerms * inputs + 1);
  const double freedom = real(window.freedom - regressors.cols());
  return {coefficients.topRows(inputs),
          (estimator.variances.head(inputs) * (squares.sum() / freedom)).cwiseSqrt(),
          squares.cwiseQuotient(denominator.cwiseAbs2()).sum() / freedom};
}

LocalFit rational_fit(const Window& window, const Signals& signals, Index output) {
  constexpr Index kPoles = kTerms - 1;
  ComplexMatrix regressors = columns_of(window, 0, signals.inputs, kPoles);
  ComplexMatrix instruments =
      columns_of(window, signals.inputs + signals.outputs, signals.drives, kPoles);
  for (Index j = 0; j < kPoles; ++j)
    regressors.rightCols(kPoles).col(j) = window.terms[j + 1].col(signals.inputs + output);
  instruments.rightCols(kPoles) = regressors.rightCols(kPoles);
  return local_fit(window, regressors, estimator_of(regressors, instruments), signals.inputs,
                   output);
}

// Whole periods of a single input leave lines empty around each excited one. Those show the leakage
// and the noise, so this line needs no smoothing. None if it is not such a line.
std::optional<MeasuredLine> periodic_line(const std::vector<Spectrum>& spectra,
                                          const Signals& signals, Index k, double spacing) {
  if (signals.inputs > 1 || signals.drives > 1) return {};
  const Index drive = 1 + signals.outputs;
  ComplexMatrix own(static_cast<Index>(spectra.size()), drive + 1);
  std::vector<ComplexMatrix> noises;
  for (const Spectrum& spectrum : spectra) {
    if (spectrum.spacing != spacing) return {};
    const ComplexMatrix& lines = spectrum.lines;
    const Index low = std::max<Index>(k - kNeighbours, 1);
    const Index high = std::min(k + kNeighbours, lines.cols() - 1);
    ComplexMatrix empty(lines.rows(), high - low + 1);
    Index count = 0;
    for (Index j = low; j <= high; ++j) {
      if (std::norm(lines(drive, j)) < kBetweenLines * std::norm(lines(drive, k))) {
        empty.col(count++) = lines.col(j);
      } else if (std::abs(j - k) == 1) {
        return {};
      }
    }
    if (2 * count < high - low || count < 2 * kTerms) return {};
    const ComplexVector leakage = empty.leftCols(count).rowwise().mean();
    own.row(static_cast<Index>(noises.size())) = (lines.col(k) - leakage).transpose();
    noises.emplace_back(empty.leftCols(count).colwise() - leakage);
  }
  const Estimator estimator = estimator_of(own.leftCols(1), own.rightCols(1));
  if (!informed(estimator, 1, kLeastPower)) return {};
  const ComplexMatrix gains =
      product(estimator.weights, own.middleCols(1, signals.outputs)).transpose();
  Vector variances = Vector::Zero(signals.outputs);
  for (Index e = 0; e < own.rows(); ++e) {
    const ComplexMatrix& noise = noises[e];
    const Matrix squares =
        (noise.middleRows(1, signals.outputs) - product(gains, noise.topRows(1))).cwiseAbs2();
    variances +=
        std::norm(estimator.weights(0, e)) * squares.rowwise().sum() / real(noise.cols() - 1);
  }
  return MeasuredLine{real(k) * spacing, gains, variances.cwiseSqrt()};
}

}  // namespace

std::vector<MeasuredLine> local_response(const Signals& signals) {
  const Index inputs = signals.inputs;
  const double spacing = 2 * kPi / real(signals.longest);
  std::vector<Spectrum> spectra;
  for (const Matrix& frames : signals.experiments)
    spectra.push_back(spectrum_of(frames, signals.drives));
  return gather(signals, [&](Index k) -> std::optional<MeasuredLine> {
    const double frequency = real(k) * spacing;
    const auto excites = [&](const Spectrum& spectrum) {
      const auto [first, end] = spectrum.near(frequency, spacing / 2);
      return first < end;
    };
    if (std::none_of(spectra.begin(), spectra.end(), excites)) return {};
    if (auto line = periodic_line(spectra, signals, k, spacing)) return line;
    const auto window =
        window_at(spectra, frequency, spacing, kTerms * signals.drives + kSpareLines);
    if (!window) return {};
    const ComplexMatrix regressors = columns_of(*window, 0, inputs);
    const Estimator polynomial =
        estimator_of(regressors, columns_of(*window, inputs + signals.outputs, signals.drives));
    // Power that is only leakage from other lines has gone with the leakage.
    if (!informed(polynomial, inputs, kLeastPower)) return {};
    MeasuredLine line{frequency, ComplexMatrix(signals.outputs, inputs),
                      Matrix(signals.outputs, inputs)};
    for (Index i = 0; i < signals.outputs; ++i) {
      const LocalFit smooth = local_fit(*window, regressors, polynomial, inputs, i);
      const LocalFit sharp = rational_fit(*window, signals, i);
      const LocalFit& fit =
          sharp.error < kRationalGain * smooth.error && sharp.deviations.allFinite() ? sharp
                                                                                     : smooth;
      line.value.row(i) = fit.gains.transpose();
      line.deviation.row(i) = fit.deviations.transpose();
    }
    return line;
  });
}

}  // namespace dissipa::measured
