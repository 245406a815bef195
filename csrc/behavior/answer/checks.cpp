// The diagnostics of the frequency-domain route.
#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"
#include "behavior/answer/answer.hpp"
#include "behavior/answer/examination.hpp"
#include "behavior/survivors/judgement.hpp"
#include "linalg/decompositions.hpp"
#include "record/windows.hpp"

namespace dissipa {
namespace {

// What the errors' own past does not predict. `colouring` becomes the root of its covariance.
std::vector<Matrix> innovations_of(const std::vector<Matrix>& errors, Matrix& colouring) {
  const Index outputs = errors[0].cols();
  Index shortest = errors[0].rows();
  for (const Matrix& own : errors) shortest = std::min(shortest, own.rows());
  const Index most = std::min(std::max<Index>(16 / outputs, 2), shortest / (8 * outputs));
  Matrix squares = Matrix::Zero(outputs * (most + 1), outputs * (most + 1));
  double count = 0;
  std::vector<Matrix> whitened;
  for (const Matrix& own : errors) {
    add_outer_product(squares, windows_of(whitened.emplace_back(own.transpose()), most + 1));
    count += real(own.rows() - most);
  }
  squares.diagonal().array() += 1e-300;
  const Matrix root = ridged_cholesky(squares / count);
  // Block row k of the inverse factor whitens an error by the k before it.
  const Matrix inverse = solve_lower(root, identity(root.rows()));
  colouring = root.bottomRightCorner(outputs, outputs);
  for (Matrix& frames : whitened) {
    const Matrix first = solve_lower(root, frames.leftCols(most + 1).reshaped());
    frames = side_by_side(first.reshaped(outputs, most + 1).leftCols(most),
                          times(inverse.bottomRows(outputs), windows_of(frames, most + 1)));
  }
  return whitened;
}

// The errors' RMS over the outputs', between these fractions of each experiment.
Vector misfit_of(const Trials& trials, const std::vector<Matrix>& errors, double from, double to) {
  Vector left = Vector::Zero(errors[0].cols());
  Vector whole = Vector::Constant(left.size(), 1e-300);
  for (std::size_t e = 0; e < errors.size(); ++e) {
    const auto first = static_cast<Index>(from * real(errors[e].rows()));
    const Index count = static_cast<Index>(to * real(errors[e].rows())) - first;
    left += variation_of(errors[e].middleRows(first, count));
    whole += variation_of(trials[e].y) * (real(count) / real(trials[e].samples()));
  }
  return left.cwiseQuotient(whole).cwiseSqrt().cwiseMin(1.0);
}

// Estimates the coefficients again without the last quarter, and tries them on it.
void try_on_last_quarter(const Finding& finding, bool stable, Diagnostics& diagnostics,
                         Warnings& warnings) {
  constexpr double kKept = 0.75;
  constexpr double kPlainlyWorse = 1.65;
  constexpr int kSteps = 3;  // It sets off from the fit to the whole record.
  const Lines& lines = *finding.lines;
  Trials early = lines.trials();
  for (std::size_t e = 0; e < early.size(); ++e) {
    const Index samples = lines.sheets()[e].samples;
    if (samples < 8 * (finding.best().order() + 6)) return;
    const Index kept = lines.lead() + static_cast<Index>(kKept * real(samples));
    early[e].u.conservativeResize(kept, Eigen::NoChange);
    early[e].y.conservativeResize(kept, Eigen::NoChange);
  }
  const Lines first(lines, std::move(early));
  Candidate again = Fitter(first, stable).carried_over(finding.best(), kSteps);
  if (again.noise.cost == kInfinity) return;
  again.noise = finding.best().noise;
  const std::vector<Matrix> held_out = errors_in_time(lines, with_best_nuisance(lines, again));
  diagnostics.held_out_fit = misfit_of(lines.trials(), held_out, kKept, 1);

  // New frequencies, as at the end of a sweep, are hard to foretell but easy to fit. A change of
  // the plant is neither.
  const auto growth = [&](const std::vector<Matrix>& own) {
    return misfit_of(lines.trials(), own, kKept, 1)
        .cwiseQuotient(misfit_of(lines.trials(), own, 0, kKept))
        .maxCoeff();
  };
  const double chance = 1 + 10 / std::sqrt(lines.values());
  if (growth(held_out) > kPlainlyWorse * chance &&
      growth(finding.errors) > std::sqrt(kPlainlyWorse) * chance &&
      diagnostics.held_out_fit.maxCoeff() > kNegligibleMisfit)
    warnings.push_back(change_warning(growth(held_out)));
}

void examine_errors(const Finding& finding, const Record& record, Diagnostics& diagnostics,
                    Estimate& estimate) {
  const Lines& lines = *finding.lines;
  const std::vector<Matrix>& errors = finding.errors;
  Matrix colouring;
  const std::vector<Matrix> innovations = innovations_of(errors, colouring);
  estimate.noise = colouring.rowwise().norm();
  diagnostics.fit = misfit_of(lines.trials(), errors, 0, 1);
  // An integrator makes a drift of the least error in the input's level.
  diagnostics.drift =
      finding.best().drift_share > kNegligibleMisfit && !lasting_poles(lines, finding.best()).any();
  diagnostics.rest = lines.rest();

  Examination examination(record, samples_of(lines.trials()));
  for (Index e = 0; e < static_cast<Index>(errors.size()); ++e) {
    const Trial& trial = lines.trials()[e];
    const Index samples = errors[e].rows();
    Matrix signals =
        side_by_side(trial.u.bottomRows(samples), trial.y.bottomRows(samples) - errors[e])
            .transpose();
    for (Index j = 0; j < lines.inputs(); ++j)
      signals.row(j) = lines.input(e, j, finding.best().delays[j]).samples;
    examination.add({trial.where.experiment, trial.where.start + lines.lead(), samples}, signals,
                    errors[e].transpose(), innovations[e]);
  }
  examination.report(finding.outliers, true, estimate.noise, diagnostics, estimate.warnings);
}

}  // namespace

void diagnose(const Finding& finding, const Record& record, const PlantOptions& options,
              Diagnostics& diagnostics, Estimate& estimate) {
  Warnings later;
  run_both([&] { examine_errors(finding, record, diagnostics, estimate); },
           [&] { try_on_last_quarter(finding, options.stable == true, diagnostics, later); });
  estimate.warnings.insert(estimate.warnings.end(), later.begin(), later.end());
}

}  // namespace dissipa
