// The analyses and their results.
#include <algorithm>

#include "capi/boundary.hpp"
#include "capi/system.hpp"
#include "dissipativity/analysis.hpp"
#include "dissipativity/worst_case.hpp"

struct dissipa_result {
  double value;
  dissipa::Interval interval;
  dissipa::Verdict stable, holds;
  std::string warnings, assumptions;
};

namespace dissipa::capi {
namespace {

std::int32_t code_of(Verdict verdict) {
  if (!verdict.has_value()) return DISSIPA_UNDECIDED;
  return *verdict ? DISSIPA_YES : DISSIPA_NO;
}

dissipa_result result_of(const dissipa_system& system, const Answer& answer) {
  dissipa_result result{
      answer.value,    answer.interval.value_or(Interval{answer.value, answer.value}),
      answer.stable,   answer.holds,
      system.warnings, system.assumptions};
  for (const std::string& line : answer.warnings) add_warning(result.warnings, line);
  return result;
}

Supply read_supply(const Network& network, const double* q, const double* s, const double* r) {
  Supply supply;
  supply.q = read_matrix(q, network.inputs(), network.inputs(), "q");
  supply.s = read_matrix(s, network.inputs(), network.outputs(), "s");
  supply.r = read_matrix(r, network.outputs(), network.outputs(), "r");
  return supply;
}

}  // namespace
}  // namespace dissipa::capi

using namespace dissipa;
using namespace dissipa::capi;

dissipa_status dissipa_stability(const dissipa_system* system, double confidence, int32_t* stable,
                                 double* radius) {
  return guarded([&] {
    const Network& network = required(system, "system").network;
    int32_t& verdict = required(stable, "stable");
    if (const auto failure = check_confidence(confidence)) refuse(*failure);
    const ClosedLoop loop(network.system(), network.essential_states());
    verdict = code_of(Uncertainty(network, confidence).stable(loop));
    give(radius, loop.radius);
  });
}

dissipa_status dissipa_l2_gain(const dissipa_system* system, double horizon, double confidence,
                               dissipa_result** result) {
  return created(result, "result", [&] {
    Answer answer = checked(l2_gain(required(system, "system").network, horizon, confidence));
    answer.holds.reset();
    return result_of(*system, answer);
  });
}

dissipa_status dissipa_check_dissipativity(const dissipa_system* system, const double* q,
                                           const double* s, const double* r, double horizon,
                                           double confidence, dissipa_result** result) {
  return created(result, "result", [&] {
    const Network& network = required(system, "system").network;
    const Supply supply = read_supply(network, q, s, r);
    return result_of(*system, checked(margin(network, supply, horizon, confidence)));
  });
}

dissipa_status dissipa_passivity_index(const dissipa_system* system, int32_t kind, double horizon,
                                       double confidence, dissipa_result** result) {
  return created(result, "result", [&] {
    const Network& network = required(system, "system").network;
    if (kind != DISSIPA_INDEX_INPUT && kind != DISSIPA_INDEX_OUTPUT) {
      refuse(DISSIPA_ERROR_MODEL,
             "The kind is %d. Give DISSIPA_INDEX_INPUT or DISSIPA_INDEX_OUTPUT.", kind);
    }
    const IndexKind index = kind == DISSIPA_INDEX_INPUT ? IndexKind::kInput : IndexKind::kOutput;
    return result_of(*system, checked(passivity_index(network, index, horizon, confidence)));
  });
}

dissipa_status dissipa_result_value(const dissipa_result* result, double* value, double* low,
                                    double* high) {
  return guarded([&] {
    const dissipa_result& found = required(result, "result");
    give(value, found.value);
    give(low, found.interval.low);
    give(high, found.interval.high);
  });
}

dissipa_status dissipa_result_verdicts(const dissipa_result* result, int32_t* stable,
                                       int32_t* holds) {
  return guarded([&] {
    const dissipa_result& found = required(result, "result");
    give(stable, code_of(found.stable));
    give(holds, code_of(found.holds));
  });
}

const char* dissipa_result_warnings(const dissipa_result* result) {
  return result == nullptr ? "" : result->warnings.c_str();
}

const char* dissipa_result_assumptions(const dissipa_result* result) {
  return result == nullptr ? "" : result->assumptions.c_str();
}

void dissipa_result_free(dissipa_result* result) { delete result; }

dissipa_status dissipa_worst_case(const dissipa_system* system, const double* q, const double* s,
                                  const double* r, double horizon, double* w, int64_t w_length,
                                  double* z, int64_t z_length) {
  return guarded([&] {
    const Network& network = required(system, "system").network;
    const Supply supply = q == nullptr && s == nullptr && r == nullptr
                              ? Supply::output_energy(network.inputs(), network.outputs())
                              : read_supply(network, q, s, r);
    if (const auto failure = check_horizon(horizon)) refuse(*failure);
    // The core refuses every horizon past this one.
    if (horizon <= real(kMaxWorstCaseValues)) {
      require_room(w, w_length, static_cast<std::int64_t>(horizon) * network.inputs(), "w");
      require_room(z, z_length, static_cast<std::int64_t>(horizon) * network.outputs(), "z");
    }
    const Trajectory worst = checked(worst_case(network, supply, horizon));
    std::copy_n(worst.w.data(), worst.w.size(), w);
    std::copy_n(worst.z.data(), worst.z.size(), z);
  });
}
