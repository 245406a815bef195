#include "classical/margins.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"

namespace dissipa {
namespace {

// A crossing that noise adds or takes away moves a margin to or from infinity. So each gets its
// interval on a scale on which it stays finite: inverted, or cut off at the end of its range.
struct Scale {
  Margin margin;
  Reported LoopMargins::* estimate;
  const char* name;
  bool inverted;
  double least, most;
  double if_ill_posed;

  double of(double value) const { return inverted ? 1 / value : std::min(value, most); }
  Interval back(Interval range) const {
    range = {std::clamp(range.low, least, most), std::clamp(range.high, least, most)};
    return inverted ? Interval{1 / range.high, 1 / range.low} : range;
  }
};

constexpr std::array<Scale, 6> kScales{{
    {&Readings::gain, &LoopMargins::gain, "gain margin", true, 0, kInfinity, kInfinity},
    {&Readings::lower_gain, &LoopMargins::lower_gain, "lower gain margin", false, 0, kInfinity,
     kInfinity},
    {&Readings::phase, &LoopMargins::phase, "phase margin", false, -kPi, kPi, -kInfinity},
    {&Readings::delay, &LoopMargins::delay, "delay margin", true, 0, kInfinity, kInfinity},
    {&Readings::crossover, &LoopMargins::crossover, "crossover", false, 0, kPi, -kInfinity},
    {&Readings::bandwidth, &LoopMargins::bandwidth, "bandwidth", false, 0, kPi, -kInfinity},
}};

Interval interval_of(const Scale& scale, const Reading& reading, const Uncertainty& uncertainty,
                     const ClosedLoop& loop, const ComplexVector& open_poles) {
  const Figure figure{
      [&](const ClosedLoop& drawn, double) {
        const Reading found = readings_of(drawn, open_poles).*scale.margin;
        return Least{scale.of(found.value), found.frequency};
      },
      [&](const ClosedLoop&, const Least& least) -> Tangent {
        // Where no crossing gives the figure, no small change moves it.
        return [&scale, least](const System& system) {
          if (std::isnan(least.frequency)) return least.value;
          return scale.of(followed(system, scale.margin, {least.value, least.frequency}));
        };
      },
      scale.if_ill_posed, false};
  Interval range =
      scale.back(uncertainty.interval(figure, loop, {scale.of(reading.value), reading.frequency}));
  if (!scale.inverted && range.high == kPi && scale.margin != &Readings::crossover)
    range.high = kInfinity;
  return range;
}

// What is left of a margin where the record does not show its crossing: that which the peak of the
// sensitivity guarantees, since the Nyquist curve keeps 1 / peak away from -1.
Interval guaranteed(Margin margin, double peak, Band unseen) {
  const double distance = std::min(1 / peak, 1.0);
  const double angle = 2 * std::asin(distance / 2);
  if (margin == &Readings::gain) return {1 / (1 - distance), kInfinity};
  if (margin == &Readings::lower_gain) return {0, 1 / (1 + distance)};
  if (margin == &Readings::phase) return {angle, kInfinity};
  if (margin == &Readings::delay) return {angle / unseen.high, kInfinity};
  return {unseen.low, unseen.high};
}

// What a margin may be if the loop is stable, or else if it is not.
Interval if_on_the_boundary(Margin margin) {
  const double value = margin == &Readings::gain || margin == &Readings::lower_gain ? 1 : 0;
  return {value, value};
}

void include(Interval& interval, const Interval& more) {
  interval = {std::min(interval.low, more.low), std::max(interval.high, more.high)};
}

Result<Answer> peak_sensitivity(const Network& t, double confidence) {
  const Matrix one = identity(1);
  const auto s = Network::of(std::vector<Network>{t}, {0 * one, one, -one, one});
  if (!s) return s.error();
  return l2_gain(*s, kInfinity, confidence);
}

}  // namespace

Result<LoopMargins> margins_of(const Network& t, double confidence) {
  if (t.inputs() != 1 || t.outputs() != 1)
    return model_error("Margins belong to one loop. Give a system with one input and one output.");
  ProgressStage stage(0, 0.3, "finding the peak sensitivity");
  auto peak = peak_sensitivity(t, confidence);
  if (!peak) return peak.error();
  stage.next(1, "finding the margins");
  const ClosedLoop loop(t.system(), t.essential_states());
  const ComplexVector open_poles = open_poles_of(loop.system);
  const Readings readings = readings_of(loop, open_poles);
  const Uncertainty uncertainty(t, confidence);
  LoopMargins margins{std::move(*peak), {0}, {0}, {0}, {0}, {0}, {0}};
  const std::vector<Band> contradicted = uncertainty.objections().bands();
  const bool refuted = has_any(margins.peak.warnings, {NoteCode::kFigureContradicted});
  std::string extrapolated;
  std::string doubted;
  for (const Scale& scale : kScales) {
    const Reading& reading = readings.*scale.margin;
    Reported& estimate = margins.*scale.estimate = {reading.value, {}, reading.frequency};
    if (!uncertainty.any()) continue;
    Interval range = interval_of(scale, reading, uncertainty, loop, open_poles);
    include(range, {reading.value, reading.value});
    const auto allow_for = [&](const std::vector<Band>& bands, std::string& named) {
      for (const Band& band : bands) {
        if (t.misleading() || !in_bands({band}, reading.frequency)) continue;
        include(range, guaranteed(scale.margin, margins.peak.interval->high, band));
        named += (named.empty() ? "" : ", ") + std::string(scale.name);
      }
    };
    allow_for(t.unexcited(), extrapolated);
    allow_for(contradicted, doubted);
    // The real plant may then have crossings that the estimate lacks.
    if (refuted) include(range, guaranteed(scale.margin, margins.peak.interval->high, {0, kPi}));
    if (!margins.peak.stable.has_value() && scale.margin != &Readings::crossover)
      include(range, if_on_the_boundary(scale.margin));
    estimate.interval = range;
  }
  if (interrupted()) return interruption();
  if (!extrapolated.empty()) {
    margins.peak.warnings.push_back(
        {NoteCode::kExtrapolated,
         format("These figures are read at frequencies that the record's input leaves unexcited, "
                "so their intervals are wide: %s. Record again with power there.",
                extrapolated.c_str())});
  }
  if (!doubted.empty() && !refuted) {
    margins.peak.warnings.push_back(
        {NoteCode::kContradicted,
         format("These figures are read at frequencies where the record contradicts the plant, so "
                "their intervals are wide: %s.",
                doubted.c_str())});
  }
  return margins;
}

}  // namespace dissipa
