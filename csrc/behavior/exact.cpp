#include <algorithm>
#include <cmath>

#include "behavior/estimate.hpp"
#include "behavior/prediction_error/residuals.hpp"
#include "behavior/prediction_error/subspace.hpp"
#include "model/modes.hpp"
#include "model/realization.hpp"

namespace dissipa {
namespace {

// The summary vouches for every window of the record. This many samples are also simulated, since
// only a long run shows slow modes that a window gets slightly wrong.
constexpr Index kCheckedSamples = 4 * kLongestPiece;

// The orders worth trying: first at a plain gap above the rounding, then all that rise from it.
std::vector<Index> plausible_orders(const Vector& values, double floor) {
  const Index visible = (values.array() > 10 * std::max(floor, values(values.size() - 1))).count();
  for (Index order = 0; order < visible; ++order) {
    if (values(order) < 1e4 * floor && (order == 0 || values(order - 1) > 1e3 * values(order)))
      return {order, visible};
  }
  return {visible};
}

// Modes that the input does not reach are the initial state's, or a disturbance's. They are no
// part of the response from rest, unless they grow.
void drop_undriven_modes(Estimate& estimate, double misfit) {
  System& plant = estimate.model.plant;
  const double tolerance = std::clamp(1e3 * misfit, 1e-11, 1e-8);
  const Matrix driven = largest(plant.b) > 10 * misfit
                            ? reachable_states(plant.a, plant.b, tolerance).basis
                            : Matrix(plant.order(), 0);
  if (driven.cols() == plant.order()) return;
  const Matrix rest = orthogonal_factor(driven).rightCols(plant.order() - driven.cols());
  const double radius = spectral_radius(times(transposed_times(rest, plant.a), rest));
  if (radius > 1 + 1e-4) return;
  if (radius > 1 - 1e-6) {
    estimate.warnings.push_back(
        {NoteCode::kUndrivenMode,
         "The output holds a drift or a steady oscillation that the input does not drive. It is "
         "taken for a disturbance and left out; if it is a mode of the plant, the plant is not "
         "stable."});
  }
  estimate.undriven = rest.cols();
  estimate.model = Innovations(projected(plant, driven.transpose(), driven));
}

}  // namespace

bool counts_as_exact(const Source& source, const ExactAttempt& attempt) {
  return attempt.misfit <= std::max(1e-8, 100 * source.rounding(0, source.channels()));
}

ExactAttempt attempt_exact(Source& source, Index depth, Index order) {
  const Summary& summary = source.summary(depth);
  const double rounding = source.rounding(0, source.channels());
  const double floor = std::max(rounding, 2 * factor_floor(depth * source.channels()));
  FreeResponses responses(summary, source.scales(), std::vector<Index>(source.inputs(), 0), depth);
  ExactAttempt best;
  if (responses.least_innovation() > std::max(1e-9, 100 * floor)) return best;

  const Vector values = responses.singular_values();
  const Pieces pieces = source.pieces(kCheckedSamples);
  const double target = std::max(1e-12 * real(depth + 2), 10 * rounding);
  for (const Index candidate :
       order >= 0 ? std::vector<Index>{order} : plausible_orders(values, floor)) {
    if (candidate > std::min((depth - 1) * source.outputs(), kMaxPlantOrder)) break;
    System system = responses.realize(candidate);
    Vector errors = simulation_errors(Innovations(system), pieces);
    // A barely visible mode can come out unstable. It is, only if the record needs it to be.
    if (spectral_radius(system.a) > 1 + 1e-7) {
      System stable = system;
      stable.a = mirrored_inside(system.a, 1);
      const Vector stable_errors = simulation_errors(Innovations(stable), pieces);
      if (stable_errors.maxCoeff() <= std::max(10 * errors.maxCoeff(), target)) {
        system = stable;
        errors = stable_errors;
      }
    }
    if (!(errors.maxCoeff() < best.misfit / 2)) continue;
    best.misfit = errors.maxCoeff();
    best.enough = best.misfit <= target;
    const double resolved = (1e-11 + 30 * best.misfit) * largest(markov_parameters(system, depth));
    system.d = (system.d.array().abs() <= resolved).select(0, system.d);
    best.estimate = Estimate{Innovations(system), {}, depth, values, errors, true, {}};
    // Without the record there is no long run to check. A slow pole is then known only as well as
    // the weakest mode stands out of the rounding.
    if (!pieces.continuous() && candidate > 0) {
      const double slack = std::max(std::abs(1 - spectral_radius(system.a)), 1e-3);
      const bool sure = floor < 1e-7 * slack * values(candidate - 1);
      best.enough = best.enough && sure;
      if (!sure) {
        best.estimate->warnings.push_back(
            {NoteCode::kShallowRecorder,
             "The recorder's depth is too shallow for this plant: its weakest mode is close to the "
             "rounding, so long horizons may be far off. Record with a greater depth or a lower "
             "sample rate."});
      }
    }
    // Over a record, three poles that slow look like integrators, whatever they are.
    if (pieces.continuous() &&
        ((eigenvalues(system.a).array() - 1).abs() * real(pieces.longest()) < 0.5).count() >= 3) {
      best.estimate->warnings.push_back(
          {NoteCode::kShortRecord,
           "The record is much shorter than the plant's slowest time constants, so horizons longer "
           "than the record may be far off. Record longer, or at a lower sample rate."});
    }
    if (order < 0) drop_undriven_modes(*best.estimate, best.misfit);
    if (best.enough) break;
  }
  return best;
}

}  // namespace dissipa
