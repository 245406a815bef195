#include "behavior/answer/deviations.hpp"

#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"
#include "behavior/candidates/fitting.hpp"
#include "behavior/scatter.hpp"
#include "linalg/decompositions.hpp"
#include "model/frequency.hpp"

namespace dissipa {
namespace {

// A pole crosses the circle only if the denominator changes there by all of itself (Rouche), and
// for a mode that dies out within the record that is this many standard deviations away.
constexpr double kCrossingDistance = 3;
constexpr Index kParts = 12;
constexpr double kSmoothedValues = 32;  // Their mean square scatters by a quarter,
constexpr double kLouder = 1.6;         // so this much more is no chance.

// Columns p for which p p' is the information that decaying modes do decay.
Matrix pole_prior(const Lines& lines, const Candidate& candidate, const Equations& equations,
                  bool stable) {
  const System& plant = candidate.plant;
  const Index order = plant.order();
  Matrix prior(equations.size(), 0);
  FrequencyResponse response(
      {plant.a, identity(order), plant.c, Matrix::Zero(plant.outputs(), order)});
  for (const Complex& pole : schur_eigenvalues(plant.a)) {
    const double decays = (1 - std::abs(pole)) * lines.resolving(std::arg(pole));
    // Of a response's modes, only one that is slower than all its lines may lie on either side.
    const bool in_doubt =
        decays < kSettling &&
        !(lines.is_response() && std::abs(pole - 1.0) * real(lines.longest()) > 2 * kPi);
    if (pole.imag() < 0 || (!stable && in_doubt)) continue;
    // Under a += l c, the logarithm of the denominator changes by -trace(c (z I - a)^-1 l).
    const Matrix change = response.at(std::arg(pole)).real().transpose();
    Vector row = Vector::Zero(equations.size());
    row.segment(equations.residues, change.size()) = kCrossingDistance * change.reshaped();
    prior = side_by_side(prior, row);
  }
  // With several outputs, large changes of l and t can cancel in that trace, and in the response at
  // first order, but not at second. They are of a state whose free responses have unit size.
  constexpr double kSmallChange = 0.05;
  const Index turns = plant.outputs() > 1 ? equations.size() - equations.residues : 0;
  return side_by_side(prior, identity(equations.size()).rightCols(turns) / kSmallChange);
}

// Columns that span the directions with any information, and give it the unit matrix.
Matrix whitening_of(const Matrix& information) {
  const Vector diagonal = information.diagonal();
  const Vector units =
      (diagonal.array() > 1e-30 * largest(diagonal)).select(diagonal.array().rsqrt(), 0.0);
  const SymmetricEigen eigen =
      symmetric_eigen(units.asDiagonal() * information * units.asDiagonal());
  const Index known = (eigen.values.array() > 1e-14 * largest(eigen.values)).count();
  return units.asDiagonal() * eigen.vectors.rightCols(known) *
         eigen.values.tail(known).cwiseSqrt().cwiseInverse().asDiagonal();
}

Vector smoothed(const Vector& values, Index reach) {
  Vector sums = Vector::Zero(values.size() + 1);
  for (Index t = 0; t < values.size(); ++t) sums(t + 1) = sums(t) + values(t);
  return Vector::NullaryExpr(values.size(), [&](Index t) {
    const Index first = std::max<Index>(t - reach, 0);
    const Index end = std::min(t + reach + 1, values.size());
    return (sums(end) - sums(first)) / real(end - first);
  });
}

// Where a response shows plainly that the model is off, the model's band has to reach it. This is
// by how much the parameters' errors, the columns of `steps`, have to grow for that.
double widening_for_misfit(const Lines& lines, const Candidate& candidate,
                           const Equations& equations, const Matrix& steps) {
  constexpr Index kBeside = 3;    // Lines to either side, over which a misfit has to persist.
  constexpr double kChance = 4;   // Noise does not reach so many times its RMS size.
  constexpr double kReach = 1.5;  // The RMS errors of the model that a misfit may amount to.
  double most = 1;
  for (Index e = 0; e < lines.measured_sheets(); ++e) {
    const Sheet& sheet = lines.sheets()[e];
    const Vector variances =
        times(equations.jacobians[e].leftCols(steps.rows()), steps).rowwise().squaredNorm();
    for (Index i = 0; i < lines.outputs(); ++i) {
      const ComplexVector all =
          candidate.errors[e].col(i).cwiseProduct(candidate.noise.weights[e].col(i));
      const Index moves = sheet.size() - 1;
      // A misfit hardly changes from line to line, so the noise is taken from the differences.
      const double noise = (all.tail(moves) - all.head(moves)).norm() / std::sqrt(2 * real(moves));
      for (Index k = 0; k < sheet.size(); ++k) {
        const Index first = std::max<Index>(k - kBeside, 0);
        const Index count = std::min(k + kBeside + 1, sheet.size()) - first;
        const double allowed =
            std::max(kChance * noise / std::sqrt(real(count)),
                     kChance / 2 * sheet.least_errors(k, i) * candidate.noise.weights[e](k, i));
        const double model = std::sqrt(
            variances.segment(2 * (i * sheet.size() + first), 2 * count).sum() / real(count));
        if (model > 0)
          most = std::max(
              most, (std::abs(all.segment(first, count).mean()) - allowed) / (kReach * model));
      }
    }
  }
  return most;
}

// The covariance of the whitened scores, which is the unit matrix for stationary noise.
class Scatter {
 public:
  Scatter(const Lines& lines, Index size, bool wanders)
      : lines_(lines),
        wanders_(wanders),
        filling_(identity(size)),
        parts_(Matrix::Zero(size, kParts)) {
    for (const Sheet& sheet : lines.sheets()) samples_ += sheet.samples;
  }

  // [j e] of a sheet, with j whitened.
  void add(Index sheet, const Matrix& columns) {
    const Index size = filling_.rows();
    const Index rows = columns.rows() / lines_.outputs();
    for (Index i = 0; i < lines_.outputs(); ++i) {
      const auto own = columns.middleRows(i * rows, rows);
      add_by_frequency(own);
      if (!lines_.is_response()) add_by_time(sheet, own);
      for (Index k = 0; k < i; ++k) {
        const auto other = columns.middleRows(k * rows, rows);
        const double correlation = own.col(size).dot(other.col(size)) /
                                   (own.col(size).norm() * other.col(size).norm() + 1e-300);
        filling_ += 2 * correlation *
                    symmetric_part(transposed_times(own.leftCols(size), other.leftCols(size)));
      }
    }
    done_ += lines_.sheets()[sheet].samples;
  }

  Matrix root() const {
    const Index size = filling_.rows();
    const double chance = wanders_ ? 0 : 2 * std::sqrt(leverage_squares_) / leverage_;
    const double ratio = weighted_squares_ / leverage_;
    const double values = lines_.values() * real(lines_.outputs());
    const double factor =
        (ratio > 1 + chance ? ratio : 1) * values / std::max(values - real(size), values / 4);
    return widened_to_parts(ridged_cholesky(factor * filling_), parts_);
  }

 private:
  void add_by_frequency(const View& columns) {
    const Index size = filling_.rows();
    const auto of_lines = [](const Vector& parts) -> Vector {
      return Eigen::Map<const Eigen::Matrix2Xd>(parts.data(), 2, parts.size() / 2).colwise().sum();
    };
    Vector halves = Vector::Zero(columns.rows());
    for (Index k = 0; k < size; ++k) halves += columns.col(k).cwiseAbs2();
    const Vector leverage = of_lines(halves);
    leverage_ += leverage.sum();
    leverage_squares_ += leverage.squaredNorm();
    Eigen::ArrayXd squares = of_lines(columns.col(size).cwiseAbs2());
    // Where the few lines that decide a fit also have most noise, the fit has taken much of it up.
    // Their errors count as they would be had they been left out (MacKinnon and White's HC3).
    constexpr double kMostLeverage = 0.75;
    if (wanders_) squares /= (1 - (leverage.array() / 2).min(kMostLeverage)).square();
    weighted_squares_ += leverage.dot(squares.matrix()) / 2;
  }

  void add_by_time(Index sheet, const View& columns) {
    const Index size = filling_.rows();
    const Index samples = lines_.sheets()[sheet].samples;
    Matrix signals(samples, size + 1);
    parallel_for(size + 1, [&](Index k) {
      const Eigen::Map<const ComplexVector> lines(
          reinterpret_cast<const Complex*>(columns.col(k).data()), columns.rows() / 2);
      signals.col(k) = lines_.signal_of(sheet, lines) * std::sqrt(0.5);
    });
    const double oversampling = real(samples) / real(columns.rows());
    const Eigen::ArrayXd loudness =
        oversampling * smoothed(signals.col(size).cwiseAbs2(),
                                static_cast<Index>(kSmoothedValues * oversampling / 2));
    std::vector<Index> loud;
    for (Index t = 0; t < samples; ++t) {
      if (loudness(t) > kLouder) loud.push_back(t);
    }
    const Vector more = (loudness(loud) - 1).sqrt();
    add_inner_product(filling_, Matrix(more.asDiagonal() * signals(loud, Eigen::seqN(0, size))));
    const auto start_of = [&](Index part) {
      return std::clamp<Index>((part * samples_ + kParts - 1) / kParts - done_, 0, samples);
    };
    for (Index part = 0; part < kParts; ++part) {
      const auto own = signals.middleRows(start_of(part), start_of(part + 1) - start_of(part));
      for (Index k = 0; k < size; ++k) parts_(k, part) += own.col(k).dot(own.col(size));
    }
  }

  const Lines& lines_;
  bool wanders_;
  Matrix filling_, parts_;
  Index samples_ = 0, done_ = 0;
  double leverage_ = 1e-300, leverage_squares_ = 0, weighted_squares_ = 0;
};

}  // namespace

std::vector<Matrix> deviations_of(const Lines& lines, const Candidate& candidate, bool stable) {
  const Equations equations = equations_of(lines, candidate, Scope::kAllWithJacobian);
  const Index size = equations.size();
  const Matrix whitening = whitening_of(equations.gram.topLeftCorner(size, size));
  if (whitening.size() == 0) return {};
  Scatter scatter(lines, whitening.cols(), !lines.is_response() && wanders(candidate.noise));
  for (Index e = 0; e < lines.measured_sheets(); ++e)
    scatter.add(e, times(equations.jacobians[e], block_diagonal(whitening, identity(1))));
  Matrix steps = times(whitening, scatter.root());
  if (lines.is_response()) {
    const double shared = lines_per_error(lines, candidate.errors, candidate.noise);
    steps *= std::max(std::sqrt(shared), widening_for_misfit(lines, candidate, equations, steps));
  }
  const Svd held = svd(transposed_times(steps, pole_prior(lines, candidate, equations, stable)));
  const Vector shrinking = 1 - (1 + held.values.array().square()).rsqrt();
  if (shrinking.size() > 0)
    steps -= times_transposed(times(steps, held.left) * shrinking.asDiagonal(), held.left);
  // Fixed draws follow these columns. Unlike eigenvectors, a triangle's do not turn with rounding.
  steps = triangular_factor(steps.transpose()).topRows(steps.cols()).transpose();
  steps *=
      (steps.diagonal().array() < 0).select(-1.0, Vector::Ones(steps.cols())).eval().asDiagonal();
  std::vector<Matrix> deviations;
  for (const auto& step : steps.colwise()) deviations.push_back(packed(change_of(candidate, step)));
  // A staircase hides where between two steps its first and its last level lie.
  for (Index i = 0; i < lines.outputs(); ++i) {
    const double share = staircase_of(lines.trials(), i).step / std::sqrt(6.0);
    if (share == 0) continue;
    const Index row = candidate.order() + i;
    deviations.emplace_back(0 * packed(candidate.plant)).row(row) =
        share * packed(candidate.plant).row(row);
  }
  return deviations;
}

}  // namespace dissipa
