#include "behavior/plant.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "behavior/estimate.hpp"
#include "behavior/experiment/excitation.hpp"
#include "behavior/experiment/regression.hpp"
#include "behavior/prediction_error/residuals.hpp"
#include "linalg/decompositions.hpp"
#include "model/realization.hpp"

namespace dissipa {
namespace {

constexpr Index kFirstDepth = 8;
constexpr Index kLeastNoisyDepth = 32;
constexpr double kNoisySurplus = 3;  // Windows for each value in one, for a regression on noise.

Failure check_options(const Source& source, const PlantOptions& options) {
  const Index channels = source.channels();
  if (options.order > kMaxPlantOrder) {
    return data_error("The order %td is past the limit of %td. Give a lower order, or none.",
                      options.order, kMaxPlantOrder);
  }
  const Index limit = std::min(kMaxDepth, kMaxWindow / channels);
  const Index least =
      (std::max<Index>(options.order, 0) + source.outputs() - 1) / source.outputs() + 1;
  if (std::max(options.depth, least) > limit) {
    return data_error(
        "A depth of %td is past the limit of %td for %td channels: a window holds at most %td "
        "samples and %td values. Give a lower depth and order, "
        "or none.",
        std::max(options.depth, least), limit, channels, kMaxDepth, kMaxWindow);
  }
  if (options.depth > 0 && options.depth < least) {
    return data_error(
        "A depth of %td cannot hold order %td. Give a depth of at least %td, or none.",
        options.depth, options.order, least);
  }
  const Index depth = options.depth > 0 ? options.depth : std::max<Index>(least, 2);
  if (source.deepest(1) >= depth) return {};
  return data_error(
      "The record is too short: it has %td samples, and a window of depth %td on %td channels "
      "needs at "
      "least %td in one experiment. Record more samples: each further state needs about %td more, "
      "and "
      "noise many times that.",
      source.samples(), depth, channels, depth * (channels + 1) + 1,
      (channels + source.outputs()) / source.outputs());
}

// The depth that a noisy record asks for after `depth`; the same once that is deep enough.
Index next_noisy_depth(Source& source, Index depth) {
  const Index deepest = source.deepest(kNoisySurplus);
  if (depth >= deepest) return depth;
  if (depth < kLeastNoisyDepth) return std::min(kLeastNoisyDepth, deepest);
  const Regression regression = regress(source.summary(depth), source.scales());
  Index wanted = 3 * regression.past > 2 * depth && depth * source.channels() <= kMaxWindow / 4
                     ? 2 * depth
                     : depth;
  if (source.record() != nullptr) {
    const Index lag =
        unexplained_lag(regression, source.pieces(2 * kLongestPiece), source.inputs(), deepest);
    if (lag >= depth - 8)
      wanted = std::max({wanted, lag + kLeastNoisyDepth / 2, depth + depth / 2});
  }
  return std::min(wanted, deepest);
}

// Whether every output follows from the inputs and the past, to the noise that counts as none.
bool free_of_noise(Source& source, Index depth) {
  const Summary& summary = source.summary(depth);
  const Matrix factor =
      summary.factor(summary.columns(0, source.channels(), depth), source.scales());
  return factor.diagonal().tail(source.outputs()).maxCoeff() <=
         std::max(1e-9, 100 * source.rounding(0, source.channels()));
}

// Deepens the window until an exact behavior settles, or until noise needs no deeper one.
Result<Estimate> estimate(Source& source, const PlantOptions& options, Diagnostics& diagnostics) {
  const bool fixed = options.depth > 0;
  Index deepest = fixed ? options.depth : source.deepest(1);
  Index depth =
      fixed ? deepest
            : std::min(deepest, std::max(kFirstDepth, 2 * options.order / source.outputs() + 2));
  ExactAttempt best;
  int stalls = 0;
  bool starved = false;
  while (!interrupted()) {
    const Summary& summary = source.summary(depth);
    const double tolerance = std::max(1e-9, 100 * source.rounding(0, source.inputs()));
    diagnostics.excitation = exciting_depth(summary, source.scales(), tolerance);
    if (diagnostics.excitation < std::min<Index>(3, depth)) {
      return too_little_excitation(summary, source.scales(), diagnostics.excitation);
    }
    // The fundamental lemma asks for excitation beyond the window, by the order. Where the
    // excitation is seen to end, half of it is therefore the deepest window that can be trusted.
    starved = diagnostics.excitation < summary.depth;
    const Index usable = starved ? std::min(depth, diagnostics.excitation / 2) : depth;
    ExactAttempt attempt = attempt_exact(source, usable, options.order);
    if (starved) best = {};
    if (attempt.estimate && !starved) {
      const Index needed = std::min(
          depth + attempt.estimate->model.plant.order() / source.inputs() + 1, source.deepest(1));
      if (needed > depth && attempt.misfit < 1e-6 &&
          exciting_depth(source.summary(needed), source.scales(), tolerance) < needed) {
        depth = needed;
        continue;
      }
    }
    const bool promising = attempt.estimate.has_value();
    stalls = promising && attempt.misfit > best.misfit / 2 ? stalls + 1 : 0;
    if (attempt.misfit < best.misfit || attempt.enough) best = std::move(attempt);
    if (best.enough || depth >= deepest || starved ||
        (stalls >= 1 && source.record() != nullptr && counts_as_exact(source, best)) || stalls >= 3)
      break;
    const Index next = promising || depth < kLeastNoisyDepth ||
                               source.deepest(kNoisySurplus) < 4 * kLeastNoisyDepth
                           ? 2 * depth
                           : next_noisy_depth(source, depth);
    if (next == depth) break;
    depth = std::min(next, deepest);
  }
  if (interrupted()) return interruption();
  // A plant of very high order has modes too faint for the deepest window. They are not noise.
  const bool at_limit = depth == std::min(kMaxDepth, kMaxWindow / source.channels());
  if (counts_as_exact(source, best) || (at_limit && best.misfit <= 1e-6))
    return std::move(*best.estimate);
  // Many plants then fit the record perfectly, and no misfit would show that the choice is wrong.
  if (starved &&
      free_of_noise(source, std::min(std::max(2 * depth, kLeastNoisyDepth), source.deepest(1)))) {
    return too_little_excitation(source.summary(depth), source.scales(), diagnostics.excitation);
  }

  if (!fixed) {
    const Index least =
        std::max<Index>(2, std::max<Index>(options.order, 0) / source.outputs() + 2);
    if (source.deepest(kNoisySurplus) < least) {
      return data_error(
          "The record is too short: no plant of the orders that %td samples can show explains it "
          "exactly, "
          "and an estimate from noisy data needs at least %td. Record more samples.",
          source.samples(),
          static_cast<Index>(real(least) * (kNoisySurplus * real(source.channels()) + 1)) + 1);
    }
    depth = std::min(depth, source.deepest(kNoisySurplus));
    for (Index next = 0; (next = next_noisy_depth(source, depth)) > depth && !interrupted();)
      depth = next;
  }
  auto found = estimate_noisy(source, depth, options, diagnostics);
  if (found && starved) {
    found->warnings.push_back(format(
        "The input excites only %td independent directions, so the response at the frequencies "
        "that it lacks is a guess. Record again with noise, a PRBS or a multisine with more lines.",
        diagnostics.excitation * source.inputs()));
  }
  if (found && !fixed && options.order < 0 && depth < kFirstDepth) {
    found->warnings.push_back(
        format("The record allows a window of only %td samples, too short to tell noise from "
               "dynamics of a higher order. Record longer experiments.",
               depth));
  }
  return found;
}

// From scaled units to the user's, with the dead time as states.
System in_user_units(const System& scaled, const std::vector<Index>& delays, const Vector& scales) {
  System system = in_series(delay_lines(delays), scaled);
  const Vector per_input = scales.head(scaled.inputs()).cwiseInverse();
  const auto per_output = scales.tail(scaled.outputs()).asDiagonal();
  system.b = system.b * per_input.asDiagonal();
  system.c = per_output * system.c;
  system.d = per_output * system.d * per_input.asDiagonal();
  return system;
}

// Whether the response is within about three standard deviations of zero over every horizon.
bool lost_in_noise(const System& plant, const std::vector<Matrix>& deviations, Index samples) {
  const System difference =
      static_gain(side_by_side(identity(plant.outputs()), -identity(plant.outputs())));
  const System twice = static_gain(identity(plant.inputs()).replicate(2, 1));
  for (Index horizon = plant.order() + 1; horizon <= 4 * samples; horizon *= 4) {
    double variance = 0;
    for (const Matrix& deviation : deviations) {
      const System both = appended(plant, unpacked(packed(plant) + deviation, plant.order()));
      variance += response_sizes(in_series(in_series(twice, both), difference), real(horizon))
                      .squaredNorm();
    }
    if (response_sizes(plant, real(horizon)).squaredNorm() > 9 * variance) return false;
  }
  return true;
}

Result<Plant> plant_from(Source& source, const PlantOptions& options) {
  if (auto failure = check_options(source, options)) return *failure;
  Plant plant;
  auto found = estimate(source, options, plant.diagnostics);
  if (interrupted()) return interruption();
  if (!found) return found.error();
  const Innovations& model = found->model;
  const Vector scales = source.user_scales();
  const System scaled = in_series(delay_lines(model.delays), model.plant);

  plant.system = in_user_units(model.plant, model.delays, scales);
  if (plant.system.order() > kMaxLoopOrder || !packed(plant.system).allFinite()) {
    return data_error(
        "The plant that this record shows is too large: order %td with its dead time, of at most "
        "%td, or a gain "
        "beyond the range of a double. Shift delayed inputs, and use more usual units.",
        plant.system.order(), kMaxLoopOrder);
  }
  for (const Matrix& deviation : found->deviations) {
    const System moved = unpacked(packed(model.plant) + deviation, model.plant.order());
    plant.deviations.emplace_back(packed(in_user_units(moved, model.delays, scales)) -
                                  packed(plant.system));
  }
  plant.dead_time = model.delays;
  plant.lag = lag_of(scaled);
  plant.depth = found->depth;
  plant.samples = source.samples();
  plant.exact = found->exact;
  plant.warnings = found->warnings;

  Diagnostics& diagnostics = plant.diagnostics;
  diagnostics.checked = plant.exact || source.record() != nullptr;
  diagnostics.singular_values = found->singular_values;
  diagnostics.noise_level = found->noise.cwiseProduct(scales.tail(source.outputs()));
  if (plant.exact) diagnostics.fit = diagnostics.held_out_fit = found->noise;
  diagnostics.input_offset = source.user_mean().head(source.inputs());
  diagnostics.output_offset = source.user_mean().tail(source.outputs());

  // The input's own effect shows until growth takes over, or the record ends.
  const double growth = std::max(spectral_radius(scaled.a) - 1, 0.0);
  const double span = real(scaled.order() + 1) + std::min(real(plant.samples), 1 / growth);
  const double response = largest(response_sizes(scaled, span));
  if (plant.exact && growth > 0 && response < 1e6 * std::max(largest(found->noise), kEpsilon)) {
    return data_error(
        "The output grows so far that rounding hides its response to the input. Use only the start "
        "of "
        "the record, or record this unstable plant with a controller in the loop.");
  }
  if (response == 0 || lost_in_noise(model.plant, found->deviations, plant.samples)) {
    plant.warnings.emplace_back(
        "The output shows no response to the input. Check the channels, the sensor and that the "
        "depth exceeds any dead time, or record again with a larger input.");
  }
  if (interrupted()) return interruption();
  return plant;
}

}  // namespace

Result<Plant> identify(const Record& record, const PlantOptions& options) {
  Source source(record);
  return plant_from(source, options);
}

Result<Plant> identify(Recorder& recorder, const PlantOptions& options) {
  const RecorderShape shape = recorder.shape();
  if (std::max<Index>(options.depth, options.order / shape.outputs + 2) > shape.depth) {
    return data_error(
        "The recorder's depth is %d, too shallow for that depth or order. Record with a greater "
        "depth.",
        shape.depth);
  }
  std::vector<double> memory(Recorder::bytes_needed(shape) / sizeof(double));
  Recorder* snapshot = recorder.snapshot(memory.data());
  Summary summary(shape.inputs, shape.outputs, shape.depth);
  summary.windows = snapshot->add_gram(summary.high.data(), summary.low.data());
  const auto samples = static_cast<Index>(snapshot->frames());
  if (summary.windows <= shape.depth * summary.channels()) {
    return data_error(
        "The record is too short: the recorder holds %td frames, and at depth %d needs at least "
        "%td in one experiment. Push more.",
        samples, shape.depth, shape.depth * (summary.channels() + 1) + 1);
  }
  if (summary.spread().minCoeff() < 1 / Recorder::kLargestSample) {
    return data_error(
        "A channel moves by less than 1e-100, too little for the recorder's sums. Push it in "
        "larger units.");
  }
  const Vector mean =
      Vector::NullaryExpr(summary.channels(), [&](Index i) { return snapshot->mean(i); });
  Source source(std::move(summary), mean, samples);
  return plant_from(source, options);
}

}  // namespace dissipa
