// The reading of results.
#include <algorithm>
#include <cmath>

#include "capi/result.hpp"

namespace dissipa::capi {
namespace {

constexpr double kNoFrequency = -1;

void give_estimate(const Reported& estimate, double* value, double* low, double* high,
                   double* frequency) {
  const Interval ends = estimate.interval.value_or(Interval{estimate.value, estimate.value});
  give(value, estimate.value);
  give(low, ends.low);
  give(high, ends.high);
  give(frequency, std::isnan(estimate.frequency) ? kNoFrequency : estimate.frequency);
}

}  // namespace

std::int32_t code_of(Verdict verdict) {
  if (!verdict.has_value()) return DISSIPA_UNDECIDED;
  return *verdict ? DISSIPA_YES : DISSIPA_NO;
}

dissipa_result result_of(const dissipa_system& system, const Answer& answer) {
  dissipa_result result{{},
                        {answer.value, answer.interval, answer.frequency},
                        answer.stable,
                        answer.holds,
                        system.warnings,
                        system.assumptions};
  result.warnings.add_all(answer.warnings);
  return result;
}

}  // namespace dissipa::capi

using namespace dissipa;
using namespace dissipa::capi;

dissipa_status dissipa_result_value(const dissipa_result* result, double* value, double* low,
                                    double* high) {
  return guarded(
      [&] { give_estimate(required(result, "result").main, value, low, high, nullptr); });
}

dissipa_status dissipa_result_frequency(const dissipa_result* result, double* frequency) {
  return guarded([&] {
    const Reported& main = required(result, "result").main;
    give_estimate(main, nullptr, nullptr, nullptr, &required(frequency, "frequency"));
  });
}

dissipa_status dissipa_result_figure(const dissipa_result* result, int32_t figure, double* value,
                                     double* low, double* high, double* frequency) {
  return guarded([&] {
    const auto& figures = required(result, "result").figures;
    const auto found = std::find_if(figures.begin(), figures.end(),
                                    [&](const auto& entry) { return entry.first == figure; });
    if (found == figures.end()) {
      refuse(DISSIPA_ERROR_MODEL,
             "This result has no figure %d. Ask dissipa_margins for a margin, and a step response "
             "that settles away from zero for the others.",
             figure);
    }
    give_estimate(found->second, value, low, high, frequency);
  });
}

dissipa_status dissipa_result_curve(const dissipa_result* result, double* values, double* low,
                                    double* high, int64_t room, int64_t* count) {
  return guarded([&] {
    const std::vector<Reported>& curve = required(result, "result").curve;
    const auto points = static_cast<std::int64_t>(curve.size());
    if (values != nullptr) require_room(values, room, points, "values");
    if (low != nullptr) require_room(low, room, points, "low");
    if (high != nullptr) require_room(high, room, points, "high");
    for (std::size_t k = 0; k < curve.size(); ++k) {
      const auto place = [k](double* array) { return array == nullptr ? array : array + k; };
      give_estimate(curve[k], place(values), place(low), place(high), nullptr);
    }
    give(count, points);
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
  return is_valid(result) ? result->warnings.texts() : "";
}

const char* dissipa_result_assumptions(const dissipa_result* result) {
  return is_valid(result) ? result->assumptions.texts() : "";
}

const char* dissipa_result_warning_codes(const dissipa_result* result) {
  return is_valid(result) ? result->warnings.codes() : "";
}

const char* dissipa_result_assumption_codes(const dissipa_result* result) {
  return is_valid(result) ? result->assumptions.codes() : "";
}

void dissipa_result_free(dissipa_result* result) { destroy(result); }
