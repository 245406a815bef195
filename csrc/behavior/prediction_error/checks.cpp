#include "behavior/prediction_error/checks.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "behavior/answer/examination.hpp"
#include "behavior/experiment/trials.hpp"
#include "behavior/prediction_error/refinement.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

// Errors beyond 6.5 standard deviations, as judged by the median. One bad sample disturbs the
// predictions after it, so each burst counts once.
void find_outliers(const Matrix& errors, const Stretch& stretch, std::vector<Outlier>& outliers) {
  constexpr std::size_t kMostKept = 100;
  if (errors.cols() < 50) return;
  Vector sizes = Vector::Zero(errors.cols());
  for (Index i = 0; i < errors.rows(); ++i) {
    const double spread = std::max(robust_spread(errors.row(i)), 0.3);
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
  const Index outputs = pieces.record().outputs();
  const Residuals residuals(fit.model, pieces);
  const Matrix colouring = solve(fit.model.whitening, identity(outputs));
  Examination examination(pieces.record(), pieces.samples());
  std::vector<Outlier> outliers;
  for (Index k = 0; k < pieces.count() && !interrupted(); ++k) {
    Residuals::Piece piece = residuals.of(k, false);
    const Matrix errors = times(colouring, piece.errors);
    piece.data.bottomRows(outputs) -= errors;
    examination.add(pieces.stretch(k), piece.data, errors, piece.errors);
    find_outliers(piece.errors, pieces.stretch(k), outliers);
  }
  examination.report(outliers, false, colouring.rowwise().norm(), found, warnings);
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
  if (growth > 0.5 + chance && largest(found.held_out_fit) > kNegligibleMisfit) {
    warnings.push_back(change_warning(std::exp(std::min(growth, 40.0) / 2)));
  }
}

}  // namespace dissipa
