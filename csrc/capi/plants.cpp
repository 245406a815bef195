// Plants from arrays and from recorders.
#include <algorithm>
#include <atomic>
#include <cmath>

#include "behavior/evidence/measured_response.hpp"
#include "behavior/plant.hpp"
#include "capi/boundary.hpp"
#include "capi/system.hpp"

namespace dissipa::capi {
namespace {

PlantOptions read_plant_options(const dissipa_plant_settings* given) {
  constexpr std::size_t kFirstPlantSize = 32;
  dissipa_plant_settings settings;
  require_ok(read_settings(given, kFirstPlantSize, settings), "settings");
  if (settings.order < 0 || settings.order > kMaxPlantOrder || settings.depth < 0 ||
      settings.depth == 1 || settings.depth > kMaxDepth || settings.feedthrough < -1 ||
      settings.feedthrough > 1) {
    refuse(DISSIPA_ERROR_SETTINGS,
           "A plant setting is out of range. Give an order up to %td, a depth from 2 to %td and a "
           "feedthrough of 1 or -1, or 0 for any of them.",
           kMaxPlantOrder, kMaxDepth);
  }
  if (settings.rest < -1 || settings.rest > 1 || settings.stable < -1 || settings.stable > 1) {
    refuse(DISSIPA_ERROR_SETTINGS,
           "The setting `rest` or `stable` is out of range. Give 1 for yes, -1 for no, or 0 to "
           "leave it to the record.");
  }
  PlantOptions options;
  if (settings.rest != 0) options.rest = settings.rest > 0;
  if (settings.stable != 0) options.stable = settings.stable > 0;
  if (settings.order > 0) options.order = static_cast<Index>(settings.order);
  options.depth = static_cast<Index>(settings.depth);
  if (settings.feedthrough != 0) options.feedthrough = settings.feedthrough > 0;
  return options;
}

dissipa_system system_of(Plant plant) {
  // A plant that occurs twice in a loop has the same error in both places.
  static std::atomic<std::int64_t> sources{0};
  Block block{std::move(plant.system), std::move(plant.deviations), Role::kEssential, sources++};
  if (!plant.exact) block.unexcited = plant.diagnostics.unexcited;
  block.rivals = std::move(plant.rivals);
  block.misleading = plant.misleading;
  block.testimony = std::move(plant.testimony);
  dissipa_system system{{}, checked(Network::of(std::move(block)))};
  plant.dead_time.resize(system.network.inputs());
  system.plant = {plant.exact,
                  plant.lag,
                  plant.depth,
                  plant.samples,
                  std::move(plant.dead_time),
                  std::move(plant.diagnostics)};
  system.warnings.add_all(plant.warnings);
  system.assumptions.add_all(plant.assumptions);
  return system;
}

const dissipa_system::PlantFacts& facts_of(const dissipa_system* plant) {
  const auto& facts = required(plant, "plant").plant;
  if (!facts) refuse(DISSIPA_ERROR_MODEL, "This is a model or a loop. Give a plant.");
  return *facts;
}

std::vector<double> numbers_of(const Diagnostics& found, std::int32_t diagnostic) {
  const auto all = [](const auto& list) { return std::vector<double>(list.begin(), list.end()); };
  const auto one = [](auto value) { return std::vector<double>(1, static_cast<double>(value)); };
  const auto tested = [&](auto value) {
    return found.checked ? one(value) : std::vector<double>();
  };
  std::vector<double> pairs;
  switch (diagnostic) {
    case DISSIPA_DIAGNOSTIC_NOISE_LEVEL:
      return all(found.noise_level);
    case DISSIPA_DIAGNOSTIC_FIT:
      return all(found.fit);
    case DISSIPA_DIAGNOSTIC_HELD_OUT_FIT:
      return all(found.held_out_fit);
    case DISSIPA_DIAGNOSTIC_INPUT_OFFSET:
      return all(found.input_offset);
    case DISSIPA_DIAGNOSTIC_OUTPUT_OFFSET:
      return all(found.output_offset);
    case DISSIPA_DIAGNOSTIC_SINGULAR_VALUES:
      return all(found.singular_values);
    case DISSIPA_DIAGNOSTIC_EXCITATION:
      return one(found.excitation);
    case DISSIPA_DIAGNOSTIC_UNEXCITED_BANDS:
      for (const Band& band : found.unexcited) pairs.insert(pairs.end(), {band.low, band.high});
      return pairs;
    case DISSIPA_DIAGNOSTIC_CONTRADICTED:
      for (const auto& [output, input, band] : found.contradicted)
        pairs.insert(pairs.end(), {real(output), real(input), band.low, band.high});
      return pairs;
    case DISSIPA_DIAGNOSTIC_CHECKED:
      return one(found.checked);
    case DISSIPA_DIAGNOSTIC_WHITENESS:
      return tested(found.whiteness);
    case DISSIPA_DIAGNOSTIC_INDEPENDENCE:
      return tested(found.independence);
    case DISSIPA_DIAGNOSTIC_OUTLIERS:
      for (const auto& [part, row] : found.outliers)
        pairs.insert(pairs.end(), {real(part), real(row)});
      return pairs;
    case DISSIPA_DIAGNOSTIC_CLIPPED:
      return all(found.clipped);
    case DISSIPA_DIAGNOSTIC_DRIFT:
      return tested(found.drift);
    case DISSIPA_DIAGNOSTIC_NONLINEAR:
      return tested(found.nonlinear);
    case DISSIPA_DIAGNOSTIC_FEEDBACK:
      return one(found.feedback);
    default:
      refuse(DISSIPA_ERROR_MODEL,
             "The diagnostic is %d. Give one of the DISSIPA_DIAGNOSTIC_ values.", diagnostic);
  }
}

// The caller's arrays, read in place.
struct Records {
  Record record;
  std::optional<Record> outside;

  const Record* reference() const { return outside ? &*outside : nullptr; }
};

Records read_records(int32_t inputs, int32_t outputs, int32_t references, int32_t experiments,
                     const int64_t* samples, const double* u, const double* y,
                     const double* reference) {
  require_count(inputs, 1, kMaxChannels - 1, "inputs");
  require_count(outputs, 1, kMaxChannels - inputs, "outputs");
  require_count(references, 0, kMaxChannels - inputs, "references");
  require_count(experiments, 1, INT32_MAX, "experiments");
  require_ok(check_array(samples, experiments), "samples");
  const std::int64_t most = PTRDIFF_MAX / (kMaxChannels * sizeof(double));
  std::vector<Experiment> parts;
  std::vector<Experiment> outside;
  std::int64_t total = 0;
  for (int32_t k = 0; k < experiments; ++k) {
    require_count(samples[k], 1, most - total, "samples");
    require_ok(check_array(u, total + samples[k], inputs), "u");
    require_ok(check_array(y, total + samples[k], outputs), "y");
    require_ok(check_array(reference, total + samples[k], references), "reference");
    const Signal input{u + total * inputs, inputs, 1};
    const auto length = static_cast<Index>(samples[k]);
    parts.push_back({input, {y + total * outputs, outputs, 1}, length});
    if (references > 0)
      outside.push_back({{reference + total * references, references, 1}, input, length});
    total += samples[k];
  }
  Records records{checked(Record::of(std::move(parts), inputs, outputs)), {}};
  if (references == 0) return records;
  for (std::int64_t k = 0; k < total * references; ++k) {
    if (std::isfinite(reference[k])) continue;
    refuse(DISSIPA_ERROR_DATA,
           "The reference has a NaN or an infinity in row %lld (counted from 0). Repair the "
           "sample, or split the record there into separate experiments.",
           static_cast<long long>(k / references));
  }
  records.outside = checked(Record::of(std::move(outside), references, inputs));
  return records;
}

}  // namespace
}  // namespace dissipa::capi

using namespace dissipa;
using namespace dissipa::capi;

dissipa_status dissipa_plant_from_arrays(int32_t inputs, int32_t outputs, int32_t experiments,
                                         const int64_t* samples, const double* u, const double* y,
                                         const dissipa_plant_settings* settings,
                                         dissipa_system** plant) {
  return dissipa_plant_with_reference(inputs, outputs, 0, experiments, samples, u, y, nullptr,
                                      settings, plant);
}

dissipa_status dissipa_plant_with_reference(int32_t inputs, int32_t outputs, int32_t references,
                                            int32_t experiments, const int64_t* samples,
                                            const double* u, const double* y,
                                            const double* reference,
                                            const dissipa_plant_settings* settings,
                                            dissipa_system** plant) {
  return created(plant, "plant", [&] {
    PlantOptions options = read_plant_options(settings);
    const Records records =
        read_records(inputs, outputs, references, experiments, samples, u, y, reference);
    options.reference = records.reference();
    return system_of(checked(identify(records.record, options)));
  });
}

dissipa_status dissipa_plant_from_recorder(dissipa_recorder* recorder,
                                           const dissipa_plant_settings* settings,
                                           dissipa_system** plant) {
  return created(plant, "plant", [&] {
    require_ok(check_recorder(recorder), "recorder");
    return system_of(checked(identify(recorder_of(recorder), read_plant_options(settings))));
  });
}

dissipa_status dissipa_plant_info(const dissipa_system* plant, int32_t* exact, int32_t* lag,
                                  int32_t* depth, int64_t* samples) {
  return guarded([&] {
    const auto& facts = facts_of(plant);
    give(exact, facts.exact);
    give(lag, facts.lag);
    give(depth, facts.depth);
    give(samples, facts.samples);
  });
}

dissipa_status dissipa_plant_dead_time(const dissipa_system* plant, int64_t* dead_time,
                                       int64_t length) {
  return guarded([&] {
    const std::vector<Index>& found = facts_of(plant).dead_time;
    require_room(dead_time, length, static_cast<std::int64_t>(found.size()), "dead_time");
    std::copy(found.begin(), found.end(), dead_time);
  });
}

dissipa_status dissipa_plant_diagnostic(const dissipa_system* plant, int32_t diagnostic,
                                        double* values, int64_t room, int64_t* count) {
  return guarded([&] {
    const std::vector<double> found = numbers_of(facts_of(plant).diagnostics, diagnostic);
    if (values != nullptr) {
      require_room(values, room, static_cast<std::int64_t>(found.size()), "values");
      std::copy(found.begin(), found.end(), values);
    }
    give(count, found.size());
  });
}

dissipa_status dissipa_measured_response(int32_t inputs, int32_t outputs, int32_t references,
                                         int32_t experiments, const int64_t* samples,
                                         const double* u, const double* y, const double* reference,
                                         int32_t rest, int64_t room, double* frequencies,
                                         double* values, double* deviations, int64_t* lines) {
  return guarded([&] {
    int64_t& count = required(lines, "lines");
    const Records records =
        read_records(inputs, outputs, references, experiments, samples, u, y, reference);
    const std::int64_t entries = std::int64_t{inputs} * outputs;
    require_room(frequencies, room, *std::max_element(samples, samples + experiments) / 2 + 1,
                 "frequencies");
    require_ok(check_array(values, room, 2 * entries), "values");
    require_ok(check_array(deviations, room, entries), "deviations");
    const auto found = checked(measured_response(records.record, records.reference(), rest > 0));
    for (const MeasuredLine& line : found) {
      *frequencies++ = line.frequency;
      for (Index k = 0; k < entries; ++k) {
        *values++ = line.value(k / inputs, k % inputs).real();
        *values++ = line.value(k / inputs, k % inputs).imag();
        *deviations++ = line.deviation(k / inputs, k % inputs);
      }
    }
    count = static_cast<std::int64_t>(found.size());
  });
}
