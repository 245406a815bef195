#include "behavior/plant.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "behavior/audit/audit.hpp"
#include "behavior/estimate.hpp"
#include "behavior/experiment/misleading.hpp"
#include "behavior/experiment/reference.hpp"
#include "linalg/decompositions.hpp"
#include "model/realization.hpp"

namespace dissipa {
namespace {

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
        "samples and %td values. Give a lower depth and order, or none.",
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
      "needs at least %td in one experiment. Record more samples: each further state needs about "
      "%td more, and noise many times that.",
      source.samples(), depth, channels, depth * (channels + 1) + 1,
      (channels + source.outputs()) / source.outputs());
}

// What the user's options take for granted, or could not be used for.
void account_for(const PlantOptions& options, bool had_lines, Estimate& estimate) {
  if (options.stable == true && spectral_radius(estimate.model.plant.a) < 1) {
    estimate.assumptions.push_back({NoteCode::kAssumedStable, "The plant is stable."});
  } else if (options.stable == true) {
    estimate.warnings.push_back(
        {NoteCode::kStabilityContradicted,
         "The plant was said to be stable, but the record shows that it is not. Check the "
         "channels, or leave stable out."});
  }
  if (options.reference != nullptr && !estimate.exact && !had_lines) {
    estimate.warnings.push_back(
        {NoteCode::kReferenceUnused,
         "The reference was not used, since the record is too long or its experiments too short "
         "for that. Noise on the input may bias the estimate. Give a part of the record."});
  }
}

void warn_of_depth(const Deepening& deepening, Index inputs, const PlantOptions& options,
                   Warnings& warnings) {
  // An input with more lines than this lacks a band at most, which has a warning of its own.
  constexpr Index kFewLines = 12;
  if (deepening.starved && deepening.excitation < 2 * kFewLines) {
    warnings.push_back(
        {NoteCode::kUnexcitedBand,
         format("The input excites only %td independent directions, so the response at the "
                "frequencies that it lacks is a guess. Record again with noise, a PRBS or a "
                "multisine with more lines.",
                deepening.excitation * inputs)});
  }
  if (options.depth == 0 && options.order < 0 && deepening.depth < kFirstDepth) {
    warnings.push_back(
        {NoteCode::kShortRecord,
         format("The record allows a window of only %td samples, too short to tell noise from "
                "dynamics of a higher order. Record longer experiments.",
                deepening.depth)});
  }
}

// From the source's scaled units to the user's.
Units user_units(const Source& source) {
  const Vector scales = source.user_scales();
  return {scales.head(source.inputs()).cwiseInverse(), scales.tail(source.outputs())};
}

// An exact plant's dead time is among its states: the samples before each input shows.
std::vector<Index> dead_times_of(const System& scaled) {
  constexpr double kRounding = 1e-8;  // Of the largest of the first Markov parameters.
  const Matrix sizes = markov_parameters(scaled, scaled.order() + 1)
                           .cwiseAbs()
                           .colwise()
                           .maxCoeff()
                           .eval()
                           .reshaped(scaled.inputs(), scaled.order() + 1);
  std::vector<Index> delays;
  for (const auto& input : sizes.rowwise()) {
    Index first = 0;
    while (first < input.size() && input(first) <= kRounding * input.maxCoeff()) ++first;
    delays.push_back(first < input.size() ? std::max<Index>(first - 1, 0) : 0);
  }
  return delays;
}

// The same as `deepen`, but an exact law that is not the plant's counts as none.
Deepening deepen_warily(Source& source, const PlantOptions& options) {
  Deepening deepening = deepen(source, options);
  if (!deepening.exact) return deepening;
  const System& plant = deepening.exact->model.plant;
  deepening.exact->dead_time = dead_times_of(plant);
  if (source.record() == nullptr || options.order >= 0) return deepening;
  const bool controller = options.feedthrough != true &&
                          inverts_a_controller(plant, deepening.exact->undriven) &&
                          is_computed(source);
  if (!controller &&
      !mimics_rounding(source, plant.order() - longest_of(deepening.exact->dead_time)))
    return deepening;
  const Index depth = std::min(kLeastNoisyDepth, source.deepest(kNoisySurplus));
  if (depth < 2) return deepening;
  return {{}, {}, options.depth > 0 ? options.depth : depth, deepening.excitation};
}

// An exact behavior if the record shows one, by itself or with rest before it. Else an estimate.
Result<Estimate> estimate(Source& source, const PlantOptions& options, Diagnostics& diagnostics) {
  Deepening deepening = deepen_warily(source, options);
  Setup setup = deepening.exact || interrupted() ? Setup{} : survey(source, options);
  // A window shows nothing of a step that comes before its own end, unless the rest is written out.
  Trials padded;
  std::optional<Result<Record>> record;
  std::optional<Source> extended;
  if (setup.rest) {
    for (const Trial& trial : setup.trials)
      padded.push_back(with_rest_before(trial, std::min(kMaxDepth, trial.samples())));
    deepening = deepen_warily(extended.emplace(*record.emplace(record_of(padded))), options);
  }
  diagnostics.excitation = deepening.excitation;
  if (deepening.refusal) return *deepening.refusal;
  if (deepening.exact) {
    Estimate& exact = *deepening.exact;
    if (extended) {
      exact.model.plant = in_units(exact.model.plant, user_units(*extended));
      exact.assumptions.push_back({NoteCode::kAssumedRest, kStartsAtRest});
      diagnostics.rest = true;
    }
    account_for(options, true, exact);
    return std::move(exact);
  }
  const bool has_lines = !setup.trials.empty();
  auto found = estimate_noisy(source, extended ? *extended : source, deepening.depth,
                              std::move(setup), options, diagnostics);
  if (!found) return found;
  account_for(options, has_lines, *found);
  warn_of_depth(deepening, source.inputs(), options, found->warnings);
  return found;
}

// From scaled units to the user's, with the dead time as states.
Rival in_user_units(const Alternative& scaled, const Units& units) {
  const auto whole = [&](const System& plant) {
    return in_units(in_series(delay_lines(scaled.delays), plant), units);
  };
  Rival rival{whole(scaled.system), {}, scaled.handicap};
  for (const Matrix& deviation : scaled.deviations) {
    const System moved = unpacked(packed(scaled.system) + deviation, scaled.system.order());
    rival.deviations.emplace_back(packed(whole(moved)) - packed(rival.system));
  }
  return rival;
}

// Whether the response is within about three standard deviations of zero over every horizon.
bool lost_in_noise(const System& plant, const std::vector<Matrix>& deviations, Index samples) {
  const System difference =
      static_gain(side_by_side(identity(plant.outputs()), -identity(plant.outputs())));
  const System twice = static_gain(identity(plant.inputs()).replicate(2, 1));
  for (Index horizon = plant.order() + 1; horizon <= 4 * samples; horizon *= 4) {
    const double squares = response_sizes(plant, real(horizon)).squaredNorm();
    double variance = 0;
    for (const Matrix& deviation : deviations) {
      if (squares <= 9 * variance) break;
      const System both = appended(plant, unpacked(packed(plant) + deviation, plant.order()));
      variance += response_sizes(in_series(in_series(twice, both), difference), real(horizon))
                      .squaredNorm();
    }
    if (squares > 9 * variance) return false;
  }
  return true;
}

Result<Plant> plant_from(Source& source, const PlantOptions& options) {
  if (auto failure = check_options(source, options)) return *failure;
  if (options.reference != nullptr) {
    if (auto failure = check_reference(source.record(), *options.reference)) return *failure;
  }
  Plant plant;
  auto found = estimate(source, options, plant.diagnostics);
  if (interrupted()) return interruption();
  if (!found) return found.error();
  const Innovations& model = found->model;
  const Units units = user_units(source);
  const System scaled = in_series(delay_lines(model.delays), model.plant);

  Rival own = in_user_units({{model.plant, found->deviations, 0}, model.delays}, units);
  plant.system = std::move(own.system);
  plant.deviations = std::move(own.deviations);
  if (plant.system.order() > kMaxLoopOrder || !packed(plant.system).allFinite()) {
    return data_error(
        "The plant that this record shows is too large: order %td with its dead time, of at most "
        "%td, or a gain beyond the range of a double. Shift delayed inputs, and use more usual "
        "units.",
        plant.system.order(), kMaxLoopOrder);
  }
  for (const Alternative& rival : found->rivals)
    plant.rivals.push_back(in_user_units(rival, units));
  plant.misleading = found->misleading;
  plant.assumptions = found->assumptions;
  plant.dead_time = found->exact ? found->dead_time : model.delays;
  plant.lag = lag_of(scaled);
  plant.depth = found->depth;
  plant.samples = source.samples();
  plant.exact = found->exact;
  plant.warnings = found->warnings;

  Diagnostics& diagnostics = plant.diagnostics;
  diagnostics.checked = plant.exact || source.record() != nullptr;
  diagnostics.singular_values = found->singular_values;
  diagnostics.noise_level = found->noise.cwiseProduct(units.outputs);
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
        "of the record, or record this unstable plant with a controller in the loop.");
  }
  if (response == 0 || lost_in_noise(model.plant, found->deviations, plant.samples)) {
    plant.misleading = plant.misleading || !plant.exact;
    plant.warnings.push_back(
        {NoteCode::kNoResponse,
         "The output shows no response to the input. Check the channels, the sensor and that the "
         "depth exceeds any dead time, or record again with a larger input."});
  }
  audit::hold_against(source, {model.plant, model.delays}, found->deviations, units, options,
                      plant);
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
  if (snapshot == nullptr) {
    return data_error(
        "The recorder's bytes were copied or restored while it was in use. Send or store a "
        "recorder by exporting it.");
  }
  Summary summary(shape.inputs, shape.outputs, shape.depth);
  summary.windows = snapshot->add_gram(summary.sums());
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
