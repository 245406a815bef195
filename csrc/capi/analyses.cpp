// The analyses of dissipativity.
#include <algorithm>

#include "base/random.hpp"
#include "capi/result.hpp"
#include "classical/violations.hpp"
#include "dissipativity/worst_case.hpp"

namespace dissipa::capi {
namespace {

Supply read_supply(const Network& network, const double* q, const double* s, const double* r) {
  Supply supply;
  supply.q = read_matrix(q, network.inputs(), network.inputs(), "q");
  supply.s = read_matrix(s, network.inputs(), network.outputs(), "s");
  supply.r = read_matrix(r, network.outputs(), network.outputs(), "r");
  return supply;
}

dissipa_status find_gain(const dissipa_system* system, double horizon, Within band,
                         double confidence, dissipa_result** result) {
  return created(result, "result", [&] {
    const Network& network = required(system, "system").network;
    return result_of(*system, checked(l2_gain(network, horizon, confidence, band)));
  });
}

dissipa_status find_margin(const dissipa_system* system, const double* q, const double* s,
                           const double* r, double horizon, Within band, double confidence,
                           dissipa_result** result) {
  return created(result, "result", [&] {
    const Network& network = required(system, "system").network;
    const Supply supply = read_supply(network, q, s, r);
    return result_of(*system, checked(margin(network, supply, horizon, confidence, band)));
  });
}

dissipa_status find_index(const dissipa_system* system, std::int32_t kind, double horizon,
                          Within band, double confidence, dissipa_result** result) {
  return created(result, "result", [&] {
    const Network& network = required(system, "system").network;
    if (kind != DISSIPA_INDEX_INPUT && kind != DISSIPA_INDEX_OUTPUT) {
      refuse(DISSIPA_ERROR_MODEL,
             "The kind is %d. Give DISSIPA_INDEX_INPUT or DISSIPA_INDEX_OUTPUT.", kind);
    }
    const IndexKind index = kind == DISSIPA_INDEX_INPUT ? IndexKind::kInput : IndexKind::kOutput;
    return result_of(*system, checked(passivity_index(network, index, horizon, confidence, band)));
  });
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
    const Verdict found = Uncertainty(network, confidence).stable(loop);
    require_not_cancelled();
    verdict = code_of(found);
    give(radius, loop.radius);
  });
}

dissipa_status dissipa_l2_gain(const dissipa_system* system, double horizon, double confidence,
                               dissipa_result** result) {
  return find_gain(system, horizon, {}, confidence, result);
}

dissipa_status dissipa_l2_gain_in_band(const dissipa_system* system, double low, double high,
                                       double confidence, dissipa_result** result) {
  return find_gain(system, kInfinity, Band{low, high}, confidence, result);
}

dissipa_status dissipa_check_dissipativity(const dissipa_system* system, const double* q,
                                           const double* s, const double* r, double horizon,
                                           double confidence, dissipa_result** result) {
  return find_margin(system, q, s, r, horizon, {}, confidence, result);
}

dissipa_status dissipa_check_dissipativity_in_band(const dissipa_system* system, const double* q,
                                                   const double* s, const double* r, double low,
                                                   double high, double confidence,
                                                   dissipa_result** result) {
  return find_margin(system, q, s, r, kInfinity, Band{low, high}, confidence, result);
}

dissipa_status dissipa_passivity_index(const dissipa_system* system, int32_t kind, double horizon,
                                       double confidence, dissipa_result** result) {
  return find_index(system, kind, horizon, {}, confidence, result);
}

dissipa_status dissipa_passivity_index_in_band(const dissipa_system* system, int32_t kind,
                                               double low, double high, double confidence,
                                               dissipa_result** result) {
  return find_index(system, kind, kInfinity, Band{low, high}, confidence, result);
}

dissipa_status dissipa_violating_bands(const dissipa_system* system, const double* q,
                                       const double* s, const double* r, double confidence,
                                       dissipa_result** result) {
  return created(result, "result", [&] {
    const Network& network = required(system, "system").network;
    const Supply supply = read_supply(network, q, s, r);
    ProgressStage stage(0, 0.5, "finding the margin");
    dissipa_result found =
        result_of(*system, checked(margin(network, supply, kInfinity, confidence)));
    stage.next(1, "finding the bands");
    for (const Violation& one : checked(violations_of(network, supply, {0, kPi}, confidence)))
      found.curve.insert(found.curve.end(), {{one.band.low, one.low}, {one.band.high, one.high}});
    return found;
  });
}

dissipa_status dissipa_gain_curve(const dissipa_system* system, const double* horizons,
                                  int32_t count, double confidence, dissipa_result** result) {
  return created(result, "result", [&] {
    const Network& network = required(system, "system").network;
    require_count(count, 1, INT32_MAX, "count");
    require_ok(check_array(horizons, count), "horizons");
    const std::vector<Answer> answers =
        checked(gain_curve(network, {horizons, horizons + count}, confidence));
    dissipa_result found = result_of(*system, answers.back());
    for (const Answer& answer : answers) {
      found.curve.push_back({answer.value, answer.interval});
      found.warnings.add_all(answer.warnings);
    }
    return found;
  });
}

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
