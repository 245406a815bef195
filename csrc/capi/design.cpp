// Tuning, and inputs for the next experiment.
#include "record/design.hpp"

#include <algorithm>

#include "capi/system.hpp"
#include "dissipativity/analysis.hpp"
#include "synthesis/tuning.hpp"

namespace dissipa::capi {
namespace {

bool is_weighted(const Weights& weights) {
  return weights.sensitivity || weights.effort || weights.complementary;
}

bool is_limited(const Limits& limits) {
  return std::min(limits.sensitivity, limits.noise) < kInfinity;
}

dissipa_tuning_settings read_tuning_settings(const dissipa_tuning_settings* given) {
  constexpr std::size_t kFirstTuningSize = 64;
  dissipa_tuning_settings settings;
  require_ok(read_settings(given, kFirstTuningSize, settings), "settings");
  if (!(settings.max_sensitivity == 0 || settings.max_sensitivity > 1) ||
      !(settings.max_noise_gain >= 0) || settings.order < 0 || settings.order > kMaxLoopOrder ||
      settings.diagonal < 0 || settings.diagonal > 1) {
    refuse(DISSIPA_ERROR_SETTINGS,
           "A tuning setting is out of range. Give a max_sensitivity above 1, a positive "
           "max_noise_gain, an order up to %td and a diagonal of 1, or 0 for any of them.",
           kMaxLoopOrder);
  }
  return settings;
}

Tuning tuning_of(std::int32_t structure, std::optional<System> start, Weights weights,
                 const dissipa_tuning_settings& settings) {
  static_assert(static_cast<int>(Family::kPlainPi) == DISSIPA_STRUCTURE_PI &&
                static_cast<int>(Family::kFilteredPid) == DISSIPA_STRUCTURE_PID &&
                static_cast<int>(Family::kFree) == DISSIPA_STRUCTURE_FREE);
  constexpr double kUsualConfidence = 0.95;
  const bool free = structure == DISSIPA_STRUCTURE_FREE;
  if (structure < DISSIPA_STRUCTURE_PI || structure > DISSIPA_STRUCTURE_FREE ||
      (!free && (start || settings.order > 0))) {
    refuse(DISSIPA_ERROR_MODEL,
           "The structure is %d. Give one of the DISSIPA_STRUCTURE_ values; a start or an order "
           "goes with DISSIPA_STRUCTURE_FREE.",
           structure);
  }
  const auto given_or = [](double value, double usual) { return value == 0 ? usual : value; };
  const Limits limits{given_or(settings.max_sensitivity, kInfinity),
                      given_or(settings.max_noise_gain, kInfinity)};
  if (free && is_limited(limits) && !is_weighted(weights)) {
    refuse(DISSIPA_ERROR_MODEL,
           "With limits and no weights, the search seeks the most integral gain, which needs a PI "
           "or a PID. Choose one of those, or give a weight ws.");
  }
  const bool usual_noise_limit = structure == DISSIPA_STRUCTURE_PID && !weights.effort &&
                                 limits.sensitivity < kInfinity && settings.max_noise_gain == 0;
  Tuning tuning{static_cast<Family>(structure),
                static_cast<Index>(settings.order),
                std::move(start),
                std::move(weights),
                given_or(settings.horizon, kInfinity),
                settings.seed,
                limits,
                usual_noise_limit,
                settings.diagonal > 0,
                given_or(settings.confidence, kUsualConfidence)};
  if (const auto failure = check_horizon(tuning.horizon)) refuse(*failure);
  if (const auto failure = check_confidence(tuning.confidence)) refuse(*failure);
  return tuning;
}

void add_notes(const Tuning& tuning, const Tuned& found, bool noise_is_free,
               dissipa_system& model) {
  const bool weighted = is_weighted(tuning.weights);
  if (!weighted && !is_limited(tuning.limits)) {
    model.warnings.add(
        {NoteCode::kNoObjective,
         "With neither weights nor a limit, only the peak of the sensitivity is minimised, and on "
         "a stable plant a controller that does nothing is best at that. Set max_sensitivity, such "
         "as 1.6, for the fastest loop within that peak."});
  } else if (!weighted && !found.held_back) {
    model.warnings.add(
        {NoteCode::kArbitraryGain,
         "The limits do not hold this controller's gain back, so its size is arbitrary. Check the "
         "plant's feedthrough and dead time."});
  } else if (noise_is_free && !tuning.usual_noise_limit && found.noisy) {
    model.warnings.add(
        {NoteCode::kHighNoiseGain,
         format("The controller amplifies measurement noise by %.3g. Limit that with "
                "max_noise_gain or a weight wu.",
                found.noise_gain)});
  }
  if (tuning.usual_noise_limit) {
    model.assumptions.add(
        {NoteCode::kNoiseGainLimited,
         format("The noise gain, the peak of K S, was limited to %.3g: ten times kp, or that of "
                "the best PI. max_noise_gain sets another.",
                found.noise_limit)});
  }
}

}  // namespace
}  // namespace dissipa::capi

using namespace dissipa;
using namespace dissipa::capi;

dissipa_status dissipa_tune(const dissipa_system* const* plants, int32_t count, int32_t structure,
                            const dissipa_system* start, const dissipa_system* ws,
                            const dissipa_system* wu, const dissipa_system* wt,
                            const dissipa_tuning_settings* settings, dissipa_system** controller) {
  return created(controller, "controller", [&] {
    require_count(count, 1, INT32_MAX, "count");
    require_ok(check_array(plants, count), "plants");
    const dissipa_tuning_settings asked = read_tuning_settings(settings);
    Assembly assembly;
    const Tuning tuning = tuning_of(structure, assembly.optional_model(start, "start"),
                                    assembly.weights(ws, wu, wt), asked);
    std::vector<Network> networks;
    networks.reserve(count);
    for (int32_t k = 0; k < count; ++k)
      networks.push_back(assembly.part(plants[k], Role::kEssential, "plants[k]"));
    const Tuned found = checked(tune(networks, tuning));
    dissipa_system model = assembly.noted(model_of(found.controller));
    model.gains = found.gains;
    // That the controller must not be used goes before all else.
    NoteLines first;
    first.add_all(found.warnings);
    first.add_all(model.warnings.notes());
    model.warnings = std::move(first);
    model.assumptions.add_all(found.assumptions);
    add_notes(tuning, found, asked.max_noise_gain == 0 && wu == nullptr, model);
    return model;
  });
}

dissipa_status dissipa_pid_gains(const dissipa_system* controller, int32_t output, int32_t input,
                                 double sample_time, double* kp, double* ki, double* kd,
                                 double* filter_time) {
  return guarded([&] {
    const auto& gains = required(controller, "controller").gains;
    if (!gains)
      refuse(DISSIPA_ERROR_MODEL, "This is no tuned PI or PID. Give one from dissipa_tune.");
    require_count(output, 0, gains->kp.rows() - 1, "output");
    require_count(input, 0, gains->kp.cols() - 1, "input");
    require_sample_time(sample_time);
    give(kp, gains->kp(output, input));
    give(ki, gains->ki(output, input) / sample_time);
    give(kd, gains->kd(output, input) * sample_time);
    give(filter_time, gains->filter_time * sample_time);
  });
}

dissipa_status dissipa_excitation(int32_t signal, int64_t samples, int32_t inputs, double low,
                                  double high, uint64_t seed, double* u, int64_t length) {
  return guarded([&] {
    if (signal != DISSIPA_SIGNAL_PRBS && signal != DISSIPA_SIGNAL_MULTISINE)
      refuse(DISSIPA_ERROR_MODEL, "The signal is %d. Give one of the DISSIPA_SIGNAL_ values.",
             signal);
    require_count(samples, 1, INT32_MAX, "samples");
    require_count(inputs, 1, kMaxChannels - 1, "inputs");
    require_room(u, length, samples * inputs, "u");
    const SignalKind kind =
        signal == DISSIPA_SIGNAL_PRBS ? SignalKind::kPrbs : SignalKind::kMultisine;
    const Matrix designed =
        checked(design_input(kind, static_cast<Index>(samples), inputs, {low, high}, seed));
    std::copy_n(designed.data(), designed.size(), u);
  });
}

dissipa_status dissipa_samples_needed(int32_t order, int32_t inputs, int32_t outputs,
                                      int64_t* exact, int64_t* noisy) {
  return guarded([&] {
    require_count(order, 0, kMaxPlantOrder, "order");
    require_count(inputs, 1, kMaxChannels - 1, "inputs");
    require_count(outputs, 1, kMaxChannels - inputs, "outputs");
    const SamplesNeeded needed = samples_needed(order, inputs, outputs);
    give(exact, needed.exact);
    give(noisy, needed.noisy);
  });
}
