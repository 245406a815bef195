#include "behavior/evidence/measured_response.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"
#include "linalg/decompositions.hpp"
#include "linalg/fourier.hpp"

namespace dissipa {
namespace measured {
namespace {

// A line with less than this share of the input's usual power is unexcited: down there a real
// actuator's own distortion and noise take over.
constexpr double kLeastPower = 1e-4;
// So is one this far below a neighbour: it lies between the lines of a periodic input, and holds
// only noise. The neighbours reach over a record of 16 periods.
constexpr double kBetweenLines = 1e-2;
constexpr Index kNeighbours = 16;
// Parabolas: the lowest degree that follows a peak.
constexpr Index kTerms = 3;
// Equations beyond the unknowns of a local fit. They give its deviation to about 16 %.
constexpr Index kSpareLines = 10;
// The rational fit is taken where it leaves this share of the polynomial's error, which noise
// alone hardly ever allows.
constexpr double kRationalGain = 0.25;
// The end of a transient, which shows its final level and its noise.
constexpr double kQuietShare = 0.2;
// An input has settled if it moves there with under this share of its mean power.
constexpr double kSettled = 0.1;
// An input has left its rest once it has moved by this share of its furthest.
constexpr double kOnset = 0.05;
// Where a measured input is less than this above its own noise, a ratio is biased by over 10 %.
constexpr double kAboveNoise = 10;
// Lines of a periodogram on either side that are averaged: a deviation to about 20 %.
constexpr Index kNoiseLines = 4;
// A shorter experiment has no more lines than its leakage has unknowns.
constexpr Index kShortest = 4 * kTerms;
// Keeps the normal equations of an exact record, which are singular, well above rounding.
constexpr double kRidge = 1e-10;

// Each experiment has one column a sample, and as rows the inputs, the outputs and the drives: the
// reference, or else the inputs again. Each row has unit RMS about its mean.
struct Signals {
  Index inputs, outputs, drives, longest;
  std::vector<Matrix> experiments;
  Vector units;  // Of the inputs and outputs.
};

Signals signals_of(const Record& record, const Record* reference) {
  const Record& source = reference != nullptr ? *reference : record;
  Signals signals{record.inputs(), record.outputs(), source.inputs(), 0, {}, {}};
  Vector squares = Vector::Zero(record.channels() + signals.drives);
  Index samples = 0;
  for (const Stretch& whole : record.stretches(record.samples())) {
    if (whole.length < kShortest) continue;
    Matrix frames = stacked(record.read(whole), source.read(whole).topRows(signals.drives));
    frames.colwise() -= Vector(frames.col(0));  // A constant becomes exactly zero.
    frames.colwise() -= Vector(frames.rowwise().mean());
    squares += frames.rowwise().squaredNorm();
    samples += whole.length;
    signals.longest = std::max(signals.longest, whole.length);
    signals.experiments.push_back(std::move(frames));
  }
  const Vector sizes = (squares.array() > 0).select((squares / real(samples)).cwiseSqrt(), 1.0);
  for (Matrix& frames : signals.experiments) frames.array().colwise() /= sizes.array();
  signals.units = record.units().cwiseProduct(sizes.head(record.channels()));
  return signals;
}

ComplexMatrix transform_rows(const Matrix& frames) {
  ComplexMatrix lines(frames.rows(), frames.cols() / 2 + 1);
  for (Index i = 0; i < frames.rows(); ++i)
    lines.row(i) = real_transform(frames.row(i).transpose()).transpose();
  return lines;
}

ComplexMatrix product(const ComplexMatrix& a, const ComplexMatrix& b) { return a.lazyProduct(b); }

// The matrix that takes targets to their coefficients on some regressors, and the variance of each
// coefficient under unit noise.
struct Estimator {
  ComplexMatrix weights;
  Vector variances;
};

Estimator estimator_of(const ComplexMatrix& regressors) {
  const ComplexMatrix gram = product(regressors.adjoint(), regressors);
  const Index size = gram.rows();
  const Index rows = regressors.rows();
  Matrix parts =
      stacked(side_by_side(gram.real(), -gram.imag()), side_by_side(gram.imag(), gram.real()));
  parts.diagonal().array() += kRidge * (parts.diagonal().array() + kLeastPower);
  // A product with the inverse would square the rounding of a nearly singular fit.
  const Matrix adjoint = stacked(regressors.real().transpose(), -regressors.imag().transpose());
  const Matrix solved = solve(parts, side_by_side(adjoint, Matrix::Identity(2 * size, size)));
  return {solved.topLeftCorner(size, rows) + Complex(0, 1) * solved.bottomLeftCorner(size, rows),
          solved.topRightCorner(size, size).diagonal()};
}

// By two-stage least squares.
Estimator estimator_of(const ComplexMatrix& regressors, const ComplexMatrix& instruments) {
  if (instruments.cols() == regressors.cols() && instruments == regressors)
    return estimator_of(regressors);
  return estimator_of(product(instruments, product(estimator_of(instruments).weights, regressors)));
}

// Whether the first `inputs` regressors each have this power, apart from all the others.
bool informed(const Estimator& estimator, Index inputs, double power) {
  const auto variances = estimator.variances.head(inputs).array();
  return (variances > 0 && variances * power < 1).all();
}

// Calls line_at(0) to line_at(longest / 2), and keeps the lines that it returns.
std::vector<MeasuredLine> gather(const Signals& signals,
                                 const std::function<std::optional<MeasuredLine>(Index)>& line_at) {
  constexpr Index kBatch = 256;  // Lines for one thread.
  const Index count = signals.longest / 2 + 1;
  std::vector<std::optional<MeasuredLine>> all(count);
  parallel_for((count + kBatch - 1) / kBatch, [&](Index batch) {
    for (Index k = batch * kBatch; k < std::min(count, (batch + 1) * kBatch) && !interrupted(); ++k)
      all[k] = line_at(k);
  });
  const Matrix units = times_transposed(signals.units.tail(signals.outputs),
                                        signals.units.head(signals.inputs).cwiseInverse());
  std::vector<MeasuredLine> lines;
  for (auto& line : all) {
    if (!line) continue;
    line->value.array() *= units.array();
    line->deviation.array() *= units.array();
    if (line->value.allFinite() && line->deviation.allFinite()) lines.push_back(std::move(*line));
  }
  return lines;
}

// ---- A transient from rest

Index quiet_samples(const Matrix& frames) {
  return std::max(static_cast<Index>(kQuietShare * real(frames.cols())), kShortest / 2);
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

std::vector<MeasuredLine> transient_response(const Signals& signals) {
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

// ---- Any other record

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

Failure check_reference(const Record& record, const Record& reference) {
  const auto same_length = [](const Experiment& a, const Experiment& b) {
    return a.samples == b.samples;
  };
  if (!std::equal(record.experiments().begin(), record.experiments().end(),
                  reference.experiments().begin(), reference.experiments().end(), same_length))
    return data_error("The reference and the record differ in length. Give it for every sample.");
  if (reference.inputs() >= record.inputs()) return {};
  return data_error(
      "The reference has fewer channels (%td) than the plant has inputs (%td), so it cannot tell "
      "their responses apart. Give a channel for each input, or leave the reference out.",
      reference.inputs(), record.inputs());
}

}  // namespace
}  // namespace measured

Result<std::vector<MeasuredLine>> measured_response(const Record& record, const Record* reference,
                                                    bool rest) {
  if (reference != nullptr) {
    if (auto failure = measured::check_reference(record, *reference)) return *failure;
  }
  const measured::Signals signals = measured::signals_of(record, reference);
  const auto experiments = static_cast<Index>(signals.experiments.size());
  std::vector<MeasuredLine> lines;
  if (rest && experiments >= signals.inputs && measured::settles(signals))
    lines = measured::transient_response(signals);
  if (lines.empty() && experiments > 0) lines = measured::local_response(signals);
  if (interrupted()) return interruption();
  if (!lines.empty()) return lines;
  return data_error(
      "The record shows no frequency response without a model: its input excites too few "
      "frequencies, or none that can be told from a transient. %s",
      rest ? "Record until the input has settled, with one experiment for each input, or record "
             "longer with noise, a PRBS or a multisine."
           : "If it is a step, a pulse or a hit from equilibrium, say so with rest=True (--rest). "
             "Otherwise record longer, with noise, a PRBS or a multisine.");
}

}  // namespace dissipa
