// Plants from arrays and from recorders.
#include <atomic>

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
  PlantOptions options;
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
  dissipa_system system{checked(Network::of(std::move(block)))};
  system.plant = {plant.exact, plant.lag, plant.depth, plant.samples};
  for (const std::string& line : plant.warnings) add_warning(system.warnings, line);
  return system;
}

}  // namespace
}  // namespace dissipa::capi

using namespace dissipa;
using namespace dissipa::capi;

dissipa_status dissipa_plant_from_arrays(int32_t inputs, int32_t outputs, int32_t experiments,
                                         const int64_t* samples, const double* u, const double* y,
                                         const dissipa_plant_settings* settings,
                                         dissipa_system** plant) {
  return created(plant, "plant", [&] {
    const PlantOptions options = read_plant_options(settings);
    require_count(inputs, 1, kMaxChannels - 1, "inputs");
    require_count(outputs, 1, kMaxChannels - inputs, "outputs");
    require_count(experiments, 1, INT32_MAX, "experiments");
    require_ok(check_array(samples, experiments), "samples");
    const std::int64_t most = PTRDIFF_MAX / (kMaxChannels * sizeof(double));
    std::vector<Experiment> parts;
    std::int64_t total = 0;
    for (int32_t k = 0; k < experiments; ++k) {
      require_count(samples[k], 1, most - total, "samples");
      require_ok(check_array(u, total + samples[k], inputs), "u");
      require_ok(check_array(y, total + samples[k], outputs), "y");
      parts.push_back({{u + total * inputs, inputs, 1},
                       {y + total * outputs, outputs, 1},
                       static_cast<Index>(samples[k])});
      total += samples[k];
    }
    const Record record = checked(Record::of(std::move(parts), inputs, outputs));
    return system_of(checked(identify(record, options)));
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
    const auto& facts = required(plant, "plant").plant;
    if (!facts) refuse(DISSIPA_ERROR_MODEL, "This is a model or a loop. Give a plant.");
    give(exact, facts->exact);
    give(lag, facts->lag);
    give(depth, facts->depth);
    give(samples, facts->samples);
  });
}
