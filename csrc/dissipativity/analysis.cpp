#include "dissipativity/analysis.hpp"

#include <cmath>
#include <functional>

#include "base/interrupt.hpp"
#include "dissipativity/measures.hpp"

namespace dissipa {
namespace {

using Measure = std::function<Least(const ClosedLoop&, double horizon, double tolerance)>;

Warnings stability_warnings(const ClosedLoop& loop, double horizon, double value) {
  if (loop.stable()) return {};
  if (loop.marginal()) {
    return {std::string("The system has a pole on the unit circle, so it is not stable, and a "
                        "finite horizon's figure says nothing of longer ones.") +
            (horizon > 1e5 && std::isfinite(value)
                 ? " At this horizon the figure also hangs on that pole's last digits: take it as "
                   "approximate."
                 : "")};
  }
  return {
      format("The system is internally unstable (a pole of radius %.6g), so a finite horizon's "
             "figure says nothing of longer ones.%s",
             loop.radius,
             std::isinf(value) && horizon < kInfinity
                 ? " At this horizon it is past the range of a double."
                 : "")};
}

Result<std::vector<Answer>> assess(const Network& network, const std::vector<double>& horizons,
                                   double confidence, const Measure& measure) {
  for (const double horizon : horizons) {
    if (auto failure = check_horizon(horizon)) return *failure;
  }
  if (!(confidence >= 0.5 && confidence <= 0.9999)) {
    return model_error("The confidence is %g. Give a probability from 0.5 to 0.9999, such as 0.95.",
                       confidence);
  }
  const ClosedLoop loop(network.system(), network.essential_states());
  std::vector<Answer> answers;
  for (const double horizon : horizons) {
    const Least least = measure(loop, horizon, kFullAccuracy);
    if (interrupted()) return interruption();
    if (std::isnan(least.value) || !std::isfinite(least.scale)) {
      return model_error(
          "The supply on this system is past the range of a double. Use units nearer to 1.");
    }
    // A margin of zero, as of a lossless system, comes out a little to either side.
    answers.push_back({least.value,
                       {},
                       loop.stable(),
                       least.value >= -1e-9 * least.scale,
                       least.frequency,
                       stability_warnings(loop, horizon, least.value)});
  }
  return answers;
}

Result<Answer> only(Result<std::vector<Answer>> answers) {
  if (!answers) return answers.error();
  return std::move(answers->front());
}

}  // namespace

Result<Answer> l2_gain(const Network& network, double horizon, double confidence) {
  return only(gain_curve(network, {horizon}, confidence));
}

Result<std::vector<Answer>> gain_curve(const Network& network, const std::vector<double>& horizons,
                                       double confidence) {
  return assess(network, horizons, confidence, gain_of);
}

Result<Answer> margin(const Network& network, const Supply& supply, double horizon,
                      double confidence) {
  if (auto failure = check(supply, network.system())) return *failure;
  return only(assess(network, {horizon}, confidence,
                     [&](const ClosedLoop& loop, double samples, double tolerance) {
                       return least_supply(loop, supply, samples, tolerance);
                     }));
}

Result<Answer> passivity_index(const Network& network, IndexKind kind, double horizon,
                               double confidence) {
  if (network.inputs() != network.outputs()) {
    return model_error(
        "Passivity pairs each input with an output, but this system has %td inputs and %td "
        "outputs. Give a square system.",
        network.inputs(), network.outputs());
  }
  return only(assess(network, {horizon}, confidence,
                     kind == IndexKind::kInput ? input_index_of : output_index_of));
}

}  // namespace dissipa
