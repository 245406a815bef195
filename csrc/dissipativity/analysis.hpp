// The analyses as users see them: checked arguments, a figure, and how far to trust it.
#pragma once

#include <cstdint>
#include <optional>

#include "base/note.hpp"
#include "dissipativity/uncertainty.hpp"

namespace dissipa {

struct Answer {
  double value;
  std::optional<Interval> interval;  // None for exact data and models.
  Verdict stable;                    // Internal stability.
  Verdict holds;                     // Whether the value is at least zero; for margins.
  double frequency;                  // Of the worst case at long horizons, or NaN.
  Warnings warnings;
};

enum class IndexKind : std::uint8_t { kInput, kOutput };

// The warning for a stability that the record leaves open.
Note warning_of(Doubt doubt);

// A band limits a figure to steady sines within it, and goes with the infinite horizon only.
using Within = std::optional<Band>;

Result<Answer> l2_gain(const Network& network, double horizon, double confidence, Within band = {});
Result<std::vector<Answer>> gain_curve(const Network& network, const std::vector<double>& horizons,
                                       double confidence);
// A gain of another kind at the infinite horizon: that of a loop, and of its response to one sine.
using Measure = std::function<Least(const ClosedLoop&, double horizon, double tolerance)>;
Result<Answer> gain_by(const Network& network, const Measure& measure,
                       const std::function<double(const ComplexMatrix&)>& on_response,
                       double confidence);
// The least total supply over unit-energy inputs.
Result<Answer> margin(const Network& network, const Supply& supply, double horizon,
                      double confidence, Within band = {});
Result<Answer> passivity_index(const Network& network, IndexKind kind, double horizon,
                               double confidence, Within band = {});

}  // namespace dissipa
