#include "behavior/prediction_error/refinement.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "behavior/prediction_error/sensitivity.hpp"
#include "behavior/scatter.hpp"
#include "linalg/decompositions.hpp"
#include "model/realization.hpp"

namespace dissipa {
namespace {

constexpr double kLeastDamping = 1e-12;

// Balances the plant against the predictor's poles, which are never far outside the circle.
Innovations well_scaled(const Innovations& model) {
  if (model.plant.order() == 0) return model;
  System joint = model.joint();
  joint.a = 0.999 * (joint.a - times(model.gain, joint.c));
  joint.a /= std::max(1.0, 1.001 * spectral_radius(joint.a));
  const Balancing change = balancing(joint, 1e-10);
  Innovations scaled = model.in_state(change.left, change.right);
  return packed(scaled.plant).allFinite() ? scaled : model;
}

// Brings the information to a unit diagonal, and returns the parameters' new units.
Vector equilibrate(NormalEquations& equations) {
  const Vector diagonal = equations.information.diagonal();
  const Vector units = (diagonal.array() > 1e-24 * largest(diagonal))
                           .select(diagonal.cwiseSqrt().cwiseInverse(), 0.0);
  equations.information = units.asDiagonal() * equations.information * units.asDiagonal();
  equations.gradient.array() *= units.array();
  return units;
}

// Poles that only shape an unexcited band are all but free, and errors of that size would no longer
// be small ones. This is the posterior under a prior that keeps the balanced a where it is.
std::vector<Matrix> with_poles_held(const std::vector<Matrix>& deviations, Index order) {
  constexpr double kMostChange = 0.002;
  const auto count = static_cast<Index>(deviations.size());
  Matrix whole(deviations.front().size(), count);
  Matrix of_a(count, order * order);
  for (Index k = 0; k < count; ++k) {
    whole.col(k) = deviations[k].reshaped();
    of_a.row(k) = deviations[k].topLeftCorner(order, order).reshaped() / kMostChange;
  }
  Matrix information = identity(count);
  add_outer_product(information, of_a);
  whole = times_transposed(whole, solve_lower(ridged_cholesky(information), identity(count)));
  std::vector<Matrix> held;
  for (Index k = 0; k < count; ++k)
    held.emplace_back(whole.col(k).reshaped(deviations[k].rows(), deviations[k].cols()));
  return held;
}

}  // namespace

double tolerance_for(const Innovations& model, double base) {
  constexpr double kLarge = 1000;  // Parameters, squared, at which the tolerance has doubled.
  return base * (1 + real(model.free_parameters() * model.free_parameters()) / kLarge);
}

double measuring_work(const Innovations& model, const Pieces& pieces) {
  const double states = real(model.plant.order() + model.filter.cols());
  const double size = 12 + states + real(model.plant.inputs() + model.plant.outputs());
  const double samples =
      real(pieces.continuous() ? pieces.samples() : pieces.count() * pieces.longest());
  return 4 * samples * size * size + 200 * states * states * states;
}

Fit refine(Fit fit, const Pieces& pieces, const Refinement& settings, double& work) {
  if (!std::isfinite(fit.score) || fit.model.free_parameters() == 0) return fit;
  fit.model = well_scaled(fit.model);
  double damping = 1e-7;
  for (int iteration = 0; iteration < settings.iterations && !interrupted(); ++iteration) {
    const Parameters parameters(fit.model);
    const double size = real(parameters.size());
    const Index samples = 1000 + 12 * parameters.size() / fit.model.plant.outputs();
    NormalEquations equations = normal_equations(fit.model, pieces, samples);
    const Vector units = equilibrate(equations);
    work += 2 * measuring_work(fit.model, pieces) +
            2 * size * size * real(std::min(samples, pieces.samples()) * fit.model.plant.outputs());

    double gained = 0;
    double promised = 0;
    for (; damping < 1e3 && gained <= 0 && !interrupted(); damping *= gained > 0 ? 0.03 : 30) {
      damping = std::max(damping, kLeastDamping);
      const auto factor = cholesky(equations.information + damping * identity(parameters.size()));
      if (!factor) continue;
      const Vector step = -solve_cholesky(*factor, equations.gradient);
      const double expected = -step.dot(equations.gradient);
      promised = std::max(promised, expected);
      if (!(expected > settings.tolerance / 10)) break;
      if (settings.hasty && fit.score - 1.5 * promised - 10 > settings.target) return fit;
      // A shorter step is cheaper to try than a new direction, and keeps the weak directions.
      for (const double length : {1.0, 0.25}) {
        Innovations moved = parameters.stepped(length * units.cwiseProduct(step));
        if (settings.keep_stable && spectral_radius(moved.plant.a) >= 1) continue;
        Fit trial = measure(std::move(moved), pieces);
        work += measuring_work(fit.model, pieces) + size * size * size;
        if (!(trial.cost < fit.cost)) continue;
        gained = fit.cost - trial.cost;
        fit = std::move(trial);
        break;
      }
    }
    if (gained < settings.tolerance || work > settings.work_limit) break;
    const double hope =
        std::min(2 * promised + 2 * gained, gained * real(settings.iterations - iteration));
    if (iteration >= 1 && fit.score - hope > settings.target) break;
  }
  return fit;
}

std::vector<Matrix> plant_deviations(const Innovations& model, const Pieces& pieces,
                                     const Matrix& prior) {
  const Parameters parameters(model);
  if (parameters.of_plant() == 0) return {};
  const Index affordable =
      2'000'000'000 / (parameters.size() * parameters.size() * model.plant.outputs());
  NormalEquations equations =
      normal_equations(model, pieces, std::clamp<Index>(affordable, 2000, 16000));
  if (prior.size() > 0) equations.information += prior;
  const Vector units = equilibrate(equations);

  // Directions without information only change the state's basis, or trade gain for filter.
  const SymmetricEigen eigen = symmetric_eigen(equations.information);
  const Index known = (eigen.values.array() > 1e-13 * largest(eigen.values)).count();
  const Matrix whitening = eigen.vectors.rightCols(known) *
                           eigen.values.tail(known).cwiseSqrt().cwiseInverse().asDiagonal();
  Matrix root = whitening.topRows(parameters.of_plant());
  if (pieces.continuous() && equations.by_run.cols() > 1 && known > 0) {
    const Matrix parts = equations.by_run.colwise() - equations.by_run.rowwise().mean();
    root = times(root, widened_to_parts(identity(known),
                                        transposed_times(whitening, units.asDiagonal() * parts)));
  }
  const Matrix compact = triangular_factor(root.transpose());
  std::vector<Matrix> deviations;
  for (Index k = 0; k < compact.rows() && !interrupted(); ++k) {
    deviations.push_back(parameters.plant_change(
        units.head(compact.cols()).cwiseProduct(compact.row(k).transpose())));
  }
  return model.calm.empty() || interrupted() ? deviations
                                             : with_poles_held(deviations, model.plant.order());
}

}  // namespace dissipa
