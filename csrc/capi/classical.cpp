// Margins, and responses in frequency and in time.
#include <cmath>

#include "base/random.hpp"
#include "capi/result.hpp"
#include "classical/bode.hpp"
#include "classical/step.hpp"
#include "robust/disk.hpp"

namespace dissipa::capi {
namespace {

Reported scaled(Reported estimate, double factor) {
  estimate.value *= factor;
  if (auto& ends = estimate.interval) ends = Interval{factor * ends->low, factor * ends->high};
  return estimate;
}

// The magnitude and the phase at each frequency.
std::vector<Reported> polar_curve(const Bode& bode) {
  const Index lines = bode.values.size();
  const auto& [low, high] = bode.errors;
  std::vector<Reported> curve;
  for (Index k = 0; k < lines; ++k) {
    const bool at_pole = !std::isfinite(std::abs(bode.values(k)));
    Reported magnitude{at_pole ? kInfinity : std::abs(bode.values(k))};
    Reported phase{at_pole ? 0 : std::arg(bode.values(k))};
    if (low.size() > 0) {
      const bool bounded = std::isfinite(high(k) - low(k));
      magnitude.interval = bounded ? Interval{magnitude.value * std::exp(low(k)),
                                              magnitude.value * std::exp(high(k))}
                                   : Interval{0, kInfinity};
      phase.interval = bounded
                           ? Interval{phase.value + low(lines + k), phase.value + high(lines + k)}
                           : Interval{-kInfinity, kInfinity};
    }
    curve.insert(curve.end(), {magnitude, phase});
  }
  return curve;
}

}  // namespace
}  // namespace dissipa::capi

using namespace dissipa;
using namespace dissipa::capi;

dissipa_status dissipa_frequency_response(const dissipa_system* system, int32_t output,
                                          int32_t input, const double* frequencies, int32_t count,
                                          double confidence, dissipa_result** result) {
  return created(result, "result", [&] {
    const Network path = entry_of(required(system, "system").network, output, input);
    require_count(count, 1, INT32_MAX, "count");
    const Vector grid = read_matrix(frequencies, count, 1, "frequencies");
    for (const double frequency : grid) {
      if (frequency >= 0 && frequency <= kPi) continue;
      refuse(DISSIPA_ERROR_MODEL, "A frequency is %g. Give rad/sample, from 0 to pi.", frequency);
    }
    ProgressStage stage(0, 0.5, "finding the gain");
    dissipa_result found = result_of(*system, checked(l2_gain(path, kInfinity, confidence)));
    stage.next(1, "finding the response");
    found.curve = polar_curve(checked(bode_of(path, grid, false, confidence)));
    return found;
  });
}

dissipa_status dissipa_step_response(const dissipa_system* system, int32_t output, int32_t input,
                                     int64_t samples, double confidence, dissipa_result** result) {
  return created(result, "result", [&] {
    const Network path = entry_of(required(system, "system").network, output, input);
    require_count(samples, 0, kMaxStepValues, "samples");
    const Step step = checked(step_of(path, static_cast<Index>(samples), confidence));
    dissipa_result found = result_of(*system, {0, {}, step.stable, {}, kUnknown, step.warnings});
    for (Index t = 0; t < step.values.cols(); ++t) {
      found.main = {step.values(0, t)};
      if (step.low.size() > 0) found.main.interval = Interval{step.low(0, t), step.high(0, t)};
      found.curve.push_back(found.main);
    }
    if (const auto& figures = step.figures[0]) {
      found.main = figures->final_value;
      found.figures = {{DISSIPA_FIGURE_OVERSHOOT, scaled(figures->overshoot, 100)},
                       {DISSIPA_FIGURE_RISE_TIME, figures->rise},
                       {DISSIPA_FIGURE_SETTLING_TIME, figures->settling}};
    }
    return found;
  });
}

dissipa_status dissipa_margins(const dissipa_system* plant, const dissipa_system* controller,
                               int32_t loop, double confidence, dissipa_result** result) {
  return created(result, "result", [&] {
    Assembly assembly;
    const Network first = assembly.part(plant, Role::kEssential, "plant");
    const Network second = assembly.part(controller, Role::kEssential, "controller");
    require_count(loop, 0, first.outputs() - 1, "loop");
    const dissipa_system t =
        assembly.loop(mixed_sensitivity(first, second, {{}, {}, static_gain(identity(1))}));
    const LoopMargins margins = checked(margins_of(entry_of(t.network, loop, loop), confidence));
    dissipa_result found = result_of(t, margins.peak);
    found.figures = {{DISSIPA_FIGURE_GAIN_MARGIN, margins.gain},
                     {DISSIPA_FIGURE_LOWER_GAIN_MARGIN, margins.lower_gain},
                     {DISSIPA_FIGURE_PHASE_MARGIN, scaled(margins.phase, 180 / kPi)},
                     {DISSIPA_FIGURE_DELAY_MARGIN, margins.delay},
                     {DISSIPA_FIGURE_CROSSOVER, margins.crossover},
                     {DISSIPA_FIGURE_BANDWIDTH, margins.bandwidth}};
    return found;
  });
}

dissipa_status dissipa_disk_margin(const dissipa_system* plant, const dissipa_system* controller,
                                   int32_t at, int32_t loop, double confidence,
                                   dissipa_result** result) {
  return created(result, "result", [&] {
    Assembly assembly;
    const Network first = assembly.part(plant, Role::kEssential, "plant");
    const Network second = assembly.part(controller, Role::kEssential, "controller");
    if (at != DISSIPA_AT_OUTPUT && at != DISSIPA_AT_INPUT)
      refuse(DISSIPA_ERROR_MODEL, "`at` is %d. Give DISSIPA_AT_OUTPUT or DISSIPA_AT_INPUT.", at);
    // The loop as it is comes first, since its errors name the plant and the controller rightly.
    dissipa_system sensitivity = assembly.loop(mixed_sensitivity(first, second, {}));
    if (at == DISSIPA_AT_INPUT) sensitivity.network = checked(mixed_sensitivity(second, first, {}));
    require_count(loop, DISSIPA_LOOPS_INDEPENDENT, sensitivity.network.inputs() - 1, "loop");
    const auto channel = loop >= 0 ? std::optional<Index>(loop) : std::nullopt;
    return result_of(sensitivity,
                     checked(disk_margin_of(sensitivity.network, channel,
                                            loop == DISSIPA_LOOPS_INDEPENDENT, confidence)));
  });
}
