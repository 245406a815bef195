#include "dissipativity/analysis.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"
#include "dissipativity/displacement.hpp"
#include "dissipativity/level_set.hpp"
#include "dissipativity/measures.hpp"
#include "dissipativity/output_index.hpp"
#include "dissipativity/verdict.hpp"

namespace dissipa {
namespace {

struct Question {
  Measure measure;
  // What the figure tends to at long horizons, from the response at its frequency.
  SteadyFigure on_response;
  // The supply that holds where the figure is at least zero. A gain has none.
  std::optional<Supply> supply{};
  bool of_inverse = false;  // The output index: the loop's zeros take the place of its poles.

  Within band{};
  // Optional: the figure from the impulse response, for systems close to one whose figure is given.
  std::function<double(const System&, double horizon, const Least&, double tolerance)>
      by_response{};

  bool is_gain() const { return !supply; }
};

// The supply that only just holds where the question's figure has this value.
Supply supply_at_level(const Question& question, double value, const System& system) {
  Supply supply =
      question.supply.value_or(Supply::output_energy(system.inputs(), system.outputs()));
  (question.of_inverse ? supply.r : supply.q).diagonal().array() +=
      question.is_gain() ? value * value : -value;
  return supply;
}

Question limited_to(Within band, Question question) {
  if (!band) return question;
  question.measure = [whole = question, band](const ClosedLoop& loop, double, double tolerance) {
    const auto at_level = [&](double value) { return supply_at_level(whole, value, loop.system); };
    return worst_in_band(loop, *band, {whole.on_response, whole.is_gain(), at_level}, tolerance);
  };
  question.band = band;
  return question;
}

Figure figure_of(const Question& question, double horizon) {
  constexpr double kSettled = 50;  // Time constants, after which a figure is its steady one.
  return {[&question, horizon](const ClosedLoop& drawn, double tolerance) {
            return question.measure(drawn, horizon, tolerance);
          },
          [&question, horizon](const ClosedLoop& loop, const Least& least) -> Tangent {
            const bool steady =
                question.band || (!question.of_inverse && horizon * (1 - loop.radius) > kSettled);
            if (!steady || std::isnan(least.frequency)) return {};
            return [&question, frequency = least.frequency](const System& system) {
              return steady_figure(question.on_response, system, frequency);
            };
          },
          question.is_gain() ? kInfinity : -kInfinity, question.is_gain(),
          [&question, horizon](const ClosedLoop& loop, const Least& least) -> Shortcut {
            if (!question.by_response || !loop.stable() || !std::isfinite(least.value) ||
                !suits_displacement(loop.system, horizon))
              return {};
            return [&question, horizon, least](const System& system, double tolerance) {
              return question.by_response(system, horizon, least, tolerance);
            };
          }};
}

void warn_of_stability(Answer& answer, Doubt doubt, const ClosedLoop& loop, double horizon) {
  const char* if_finite =
      horizon < kInfinity ? ", so a finite horizon's figure says nothing of longer ones" : "";
  if (doubt != Doubt::kNone) {
    answer.warnings.push_back(warning_of(doubt));
  } else if (loop.marginal()) {
    answer.warnings.push_back(
        {NoteCode::kMarginallyStable,
         format("The system has a pole on the unit circle, and is not stable%s.", if_finite)});
    if (horizon > 1e5 && std::isfinite(answer.value)) {
      answer.warnings.back().text +=
          " At this horizon the figure also hangs on that pole's last digits: take it as "
          "approximate.";
    }
  } else if (!loop.stable()) {
    answer.warnings.push_back(
        {NoteCode::kUnstable,
         format("The system is internally unstable (a pole of radius %.6g)%s.%s", loop.radius,
                if_finite,
                std::isinf(answer.value) && horizon < kInfinity
                    ? " At this horizon it is past the range of a double."
                    : "")});
  }
}

void warn_of_noise(Answer& answer, bool extrapolated, bool is_gain) {
  if (extrapolated && !std::isnan(answer.frequency)) {
    answer.warnings.push_back(
        {NoteCode::kExtrapolated,
         format("The worst case lies at %.3g rad/sample, in a band that the record's input leaves "
                "unexcited, so this figure is an extrapolation. Record again with power at that "
                "frequency.",
                answer.frequency)});
  } else if (is_gain && answer.stable.has_value() && answer.interval &&
             answer.interval->high > 2 * answer.interval->low) {
    answer.warnings.push_back(
        {NoteCode::kWideInterval,
         "The record does not fix this gain to within a factor of two. Record longer, or with a "
         "larger input."});
  }
}

// The least margin belongs to the input with the weakest terms, and its interval says little of the
// others. With inputs in very different units, a noisy verdict takes the margin in even ones.
Interval range_for_verdict(const Uncertainty& uncertainty, const ClosedLoop& loop,
                           const Supply& supply, double horizon, const Interval& as_given) {
  constexpr double kLikeUnits = 8;
  const Vector units = supply_units(loop.system, supply, std::min(horizon, loop.memory)).inputs;
  if (as_given.high < 0 || units.maxCoeff() <= kLikeUnits * units.minCoeff()) return as_given;
  const auto margin = [&](const ClosedLoop& drawn, double tolerance) {
    return least_supply_in(units, drawn, supply, horizon, tolerance);
  };
  return uncertainty.interval({margin, {}, -kInfinity, false}, loop, margin(loop, kFullAccuracy));
}

Verdict verdict_of(const Answer& answer, const Uncertainty& uncertainty, const ClosedLoop& loop,
                   const Supply& supply, double horizon, double scale) {
  const Interval range =
      answer.interval ? range_for_verdict(uncertainty, loop, supply, horizon, *answer.interval)
                      : Interval{answer.value, answer.value};
  if (range.low >= 0) return true;
  // Noise does not reach every margin: that of a lossless path beside the plant, for one.
  const bool certain = range.high - range.low <= kVerdictTolerance * scale;
  if (certain && holds_within_rounding(loop, supply, horizon)) return true;
  return range.high < 0 ? Verdict(false) : Verdict();
}

// The margin in a band has no rounding to allow for if no part of the band is violated.
Verdict verdict_in(Band band, const Answer& answer, const ClosedLoop& loop, const Supply& supply) {
  const Interval range = answer.interval.value_or(Interval{answer.value, answer.value});
  if (range.low >= 0) return true;
  if (range.low == range.high && std::isfinite(range.low))
    return violating_bands(loop, supply, band).empty();
  return range.high < 0 ? Verdict(false) : Verdict();
}

// Makes the interval include `range`, and opens a verdict that the added part contradicts.
void widen(Answer& answer, const Interval& range) {
  Interval& interval = *answer.interval;
  if (answer.holds == true && range.low < std::min(interval.low, 0.0)) answer.holds.reset();
  if (answer.holds == false && range.high >= 0) answer.holds.reset();
  interval = {std::min(interval.low, range.low), std::max(interval.high, range.high)};
}

// With a zero on the circle the index may be finite although no draw shows it. All that is sure is
// that no horizon has a larger index than the first.
void allow_for_zero_on_circle(Answer& answer, const Uncertainty& uncertainty,
                              const ClosedLoop& loop, const Question& question) {
  if (answer.interval->low > -kInfinity || answer.interval->high >= 0 ||
      !zero_may_lie_on_circle(uncertainty))
    return;
  const Figure first = figure_of(question, 1);
  widen(answer,
        {-kInfinity, uncertainty.interval(first, loop, first.of_loop(loop, kFullAccuracy)).high});
  answer.warnings.push_back(
      {NoteCode::kZeroOnCircle,
       "The system has a zero within the noise of the unit circle, and the output index is minus "
       "infinity if it lies outside. No longer record settles that for a zero on the circle: ask "
       "at a shorter horizon, or for the input index."});
}

// The interval covers the witnesses, and one that plainly changes the figure takes the
// verdict.
void allow_for_objections(Answer& answer, const Uncertainty& uncertainty, const ClosedLoop& loop,
                          const Least& least, const Objections::Question& question, Doubt doubt) {
  if (const auto best = best_where_resolved(uncertainty, loop, least, question.steady,
                                            question.is_gain, question.band, question.horizon)) {
    Interval range = *answer.interval;
    (question.is_gain ? range.low : range.high) = *best;
    widen(answer, range);
  }
  if (doubt == Doubt::kController) widen(answer, {question.is_gain ? 0 : -kInfinity, kInfinity});
  const bool upset = doubt == Doubt::kContradicted;
  const auto [range, decisive] = uncertainty.objections().weigh(question, least, *answer.interval,
                                                                uncertainty.quantile(), upset);
  widen(answer, range);
  if (decisive || upset) answer.holds.reset();
  if (!decisive || upset) return;
  answer.warnings.push_back(
      {NoteCode::kFigureContradicted,
       format(
           "The record contradicts the plant near %.3g rad/sample, where that changes this figure. "
           "The interval covers what the record shows there, and no verdict is given.",
           *decisive)});
}

Result<std::vector<Answer>> assess(const Network& network, const std::vector<double>& horizons,
                                   double confidence, const Question& question) {
  for (const double horizon : horizons) {
    if (auto failure = check_horizon(horizon)) return *failure;
    if (question.band && horizon < kInfinity) {
      return model_error(
          "A band holds steady sines, and no finite horizon does. Leave the horizon out, or the "
          "band.");
    }
  }
  const Band asked = question.band.value_or(Band{0, kPi});
  if (auto failure = check_band(asked)) return *failure;
  if (auto failure = check_confidence(confidence)) return *failure;
  ProgressStage stage(0, 0.2, "finding the figure");
  const ClosedLoop loop(network.system(), network.essential_states());
  const Uncertainty uncertainty(network, confidence);
  const Doubt doubt = uncertainty.doubt_of_stability(loop);
  const Verdict stable = doubt == Doubt::kNone ? Verdict(loop.stable()) : Verdict();
  std::vector<Answer> answers;
  std::vector<Least> estimates(horizons.size(), {kUnknown});
  parallel_for(static_cast<Index>(horizons.size()), [&](Index k) {
    if (!interrupted()) estimates[k] = question.measure(loop, horizons[k], kFullAccuracy);
  });
  for (std::size_t k = 0; k < horizons.size(); ++k) {
    stage.next(0.2 + 0.8 * static_cast<double>(k + 1) / static_cast<double>(horizons.size()),
               "finding the interval");
    const double horizon = horizons[k];
    const Least& least = estimates[k];
    if (interrupted()) return interruption();
    if (std::isnan(least.value) || !std::isfinite(least.scale)) {
      return model_error(
          "The supply on this system is past the range of a double. Use units nearer to 1.");
    }
    // A mode that is slower than the band may lie on either side, and the draws show any other.
    const bool may_diverge = !stable.has_value() && horizon == kInfinity && asked.low == 0;
    Answer answer{least.value, {}, stable, {}, least.frequency, {}};
    if (uncertainty.any()) {
      answer.interval = uncertainty.interval(figure_of(question, horizon), loop, least);
      if (may_diverge && question.is_gain()) answer.interval->high = kInfinity;
    }
    if (question.supply) {
      answer.holds = question.band ? verdict_in(asked, answer, loop, *question.supply)
                                   : verdict_of(answer, uncertainty, loop, *question.supply,
                                                horizon, least.scale);
    }
    if (may_diverge && answer.holds == true) answer.holds.reset();
    warn_of_stability(answer, doubt, loop, horizon);
    if (answer.interval && doubt != Doubt::kMisleading) {
      const auto guess = extrapolation_of(uncertainty, loop, least, question.on_response,
                                          question.is_gain(), asked);
      if (guess) widen(answer, guess->range);
      allow_for_objections(answer, uncertainty, loop, least,
                           {question.on_response, question.is_gain(), asked, horizon}, doubt);
      if (may_diverge && question.is_gain() && answer.interval->low == kInfinity)
        answer.interval->low = 0;
      if (question.of_inverse && !question.band)
        allow_for_zero_on_circle(answer, uncertainty, loop, question);
      warn_of_noise(answer, guess && guess->matters, question.is_gain());
    }
    answers.push_back(std::move(answer));
  }
  if (interrupted()) return interruption();
  return answers;
}

Result<Answer> only(Result<std::vector<Answer>> answers) {
  if (!answers) return answers.error();
  return std::move(answers->front());
}

Question supply_question(const Supply& supply) {
  return {[supply](const ClosedLoop& loop, double horizon, double tolerance) {
            return least_supply(loop, supply, horizon, tolerance);
          },
          [supply](const ComplexMatrix& response) { return least_steady_supply(response, supply); },
          supply,
          false,
          {},
          [supply](const System& system, double horizon, const Least& nominal, double tolerance) {
            return least_supply_by_response(system, supply, horizon, nominal.scale, tolerance);
          }};
}

Question gain_question() { return {gain_of, response_gain, {}, false, {}, gain_by_response}; }

}  // namespace

Note warning_of(Doubt doubt) {
  switch (doubt) {
    case Doubt::kMisleading:
      return {NoteCode::kNoVerdict,
              "The record may show something else than the plant, so it supports no verdict and no "
              "interval. The plant's other warnings say why, and what to record instead."};
    case Doubt::kContradicted:
      return {NoteCode::kFigureContradicted,
              "The record contradicts the plant at frequencies that decide whether the system is "
              "stable, so no verdict is given. The interval covers what the record shows there."};
    case Doubt::kController:
      return {NoteCode::kStabilityOpen,
              "The record leaves open whether the system is stable: the loop relies on frequencies "
              "at which the record shows the controller. Record again with a test signal there."};
    case Doubt::kUnexcited:
      return {NoteCode::kStabilityOpen,
              "The record leaves open whether the system is stable: its estimate is not, but only "
              "at frequencies that the input leaves unexcited. Record again with power there."};
    case Doubt::kRival:
      return {NoteCode::kStabilityOpen,
              "The record leaves open whether the system is stable: it allows plants of different "
              "structure, which disagree. Record longer, or with a larger or broader input."};
    default:
      return {NoteCode::kStabilityOpen,
              "The record leaves open whether the system is stable: its estimate is within the "
              "noise of the boundary. Record longer, or with a larger input."};
  }
}

Result<Answer> l2_gain(const Network& network, double horizon, double confidence, Within band) {
  return only(assess(network, {horizon}, confidence, limited_to(band, gain_question())));
}

Result<std::vector<Answer>> gain_curve(const Network& network, const std::vector<double>& horizons,
                                       double confidence) {
  return assess(network, horizons, confidence, gain_question());
}

Result<Answer> gain_by(const Network& network, const Measure& measure,
                       const SteadyFigure& on_response, double confidence) {
  return only(assess(network, {kInfinity}, confidence, {measure, on_response}));
}

Result<Answer> margin(const Network& network, const Supply& supply, double horizon,
                      double confidence, Within band) {
  if (auto failure = check(supply, network.system())) return *failure;
  return only(assess(network, {horizon}, confidence, limited_to(band, supply_question(supply))));
}

Result<Answer> passivity_index(const Network& network, IndexKind kind, double horizon,
                               double confidence, Within band) {
  if (network.inputs() != network.outputs()) {
    return model_error(
        "Passivity pairs each input with an output, but this system has %td inputs and %td "
        "outputs. Give a square system.",
        network.inputs(), network.outputs());
  }
  const Supply power = Supply::power(network.inputs());
  const Question question = kind == IndexKind::kInput
                                ? supply_question(power)
                                : Question{output_index_of, steady_output_index, power, true};
  return only(assess(network, {horizon}, confidence, limited_to(band, question)));
}

}  // namespace dissipa
