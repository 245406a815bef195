#include "classical/step.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/interrupt.hpp"
#include "model/realization.hpp"
#include "model/sizes.hpp"

namespace dissipa {
namespace {

constexpr double kSettlingBand = 0.02;
constexpr double kRiseFrom = 0.1;
constexpr double kRiseTo = 0.9;
// A final value this small beside the peak is the rounding of zero.
constexpr double kNoFinalValue = 1e-7;
// An overshoot this small is not waited for.
constexpr double kNoOvershoot = 1e-6;
constexpr Index kFewestShown = 20;
constexpr Index kFirstLength = 256;

using Row = Eigen::ArrayXd;

Matrix step_values(const System& system, Index samples) {
  Matrix values(system.d.size(), samples);
  for (Index input = 0; input < system.inputs(); ++input) {
    Vector state = Vector::Zero(system.order());
    const System column{system.a, system.b.col(input), system.c, system.d.col(input)};
    values.middleRows(input * system.outputs(), system.outputs()) =
        simulate(column, Matrix::Ones(1, samples), state);
  }
  return values;
}

Matrix final_states(const System& system) {
  return solve(identity(system.order()) - system.a, system.b);
}

Vector final_values(const System& system) {
  return (system.d + times(system.c, final_states(system))).reshaped();
}

// How far each entry can still be from its final value after some samples. The square of an error
// is at most twice the norm of all that follow times the norm of their differences.
class TailBound {
 public:
  explicit TailBound(const System& system) : system_(system), steady_(final_states(system)) {
    constexpr int kForEver = 40;  // Doublings.
    for (Index output = 0; output < system.outputs(); ++output)
      energies_.push_back(
          gramian(system.a.transpose(), system.c.row(output).transpose(), kForEver));
  }

  Vector after(Index samples) const {
    const Matrix onwards = power(system_.a, samples);
    const Matrix error = times(onwards, steady_);
    const Matrix change = times(onwards, system_.b);
    Matrix bounds(system_.outputs(), system_.inputs());
    for (Index output = 0; output < bounds.rows(); ++output) {
      const auto norms = [&](const Matrix& x) -> Row {
        return transposed_times(x, times(energies_[output], x)).diagonal().array().abs().sqrt();
      };
      bounds.row(output) = (2 * norms(error) * norms(change)).sqrt().matrix().transpose();
    }
    return bounds.reshaped();
  }

 private:
  const System& system_;
  Matrix steady_;
  std::vector<Matrix> energies_;
};

bool returns_to_zero(const Row& values, double final_value) {
  return std::abs(final_value) <= kNoFinalValue * values.abs().maxCoeff();
}

// The response for so long that nothing later changes a figure; empty if that is past the limit.
Matrix settled_response(const System& system, const Vector& finals) {
  const TailBound tail(system);
  const Index longest = kMaxStepValues / system.d.size();
  for (Index samples = kFirstLength; !interrupted(); samples *= 2) {
    samples = std::min(samples, longest);
    Matrix values = step_values(system, samples);
    const Vector left = tail.after(samples - 1);
    bool settled = true;
    for (Index entry = 0; entry < values.rows(); ++entry) {
      const Row row = values.row(entry).transpose();
      double room = kSettlingBand * row.abs().maxCoeff();
      if (!returns_to_zero(row, finals(entry))) {
        // Half of the band, so that the ends of an interval have settled too.
        const double overshoot = (row / finals(entry)).maxCoeff() - 1;
        const double least = samples < longest ? kNoOvershoot : kSettlingBand / 2;
        room = std::abs(finals(entry)) * std::clamp(overshoot, least, kSettlingBand / 2);
      }
      settled = settled && left(entry) <= room;
    }
    if (settled) return values;
    if (samples == longest) break;
  }
  return {};
}

// The first sample at or above the level, and the one after the last that is marked.
double first_at(const Row& shares, double level) {
  const auto found =
      std::find_if(shares.begin(), shares.end(), [&](double share) { return share >= level; });
  return found == shares.end() ? kInfinity : real(found - shares.begin());
}

double after_last(const Eigen::ArrayX<bool>& marked) {
  Index end = marked.size();
  while (end > 0 && !marked(end - 1)) --end;
  return end == marked.size() ? kInfinity : real(end);
}

// The figures that curves between two shares of the final value can have.
std::array<Interval, 3> ranges_between(const Row& low, const Row& high) {
  const double quickest = first_at(high, kRiseTo) - first_at(low, kRiseFrom);
  return {{{std::max(low.maxCoeff() - 1, 0.0), std::max(high.maxCoeff() - 1, 0.0)},
           {quickest > 0 ? quickest : 0, first_at(low, kRiseTo) - first_at(high, kRiseFrom)},
           {after_last(low >= 1 + kSettlingBand || high <= 1 - kSettlingBand),
            after_last(high >= 1 + kSettlingBand || low <= 1 - kSettlingBand)}}};
}

StepFigures figures_of(const Row& values, double final_value) {
  const Row shares = values / final_value;
  const auto [overshoot, rise, settling] = ranges_between(shares, shares);
  return {{final_value}, {overshoot.low}, {rise.low}, {settling.low}};
}

// Enough to see every entry come within the band of its final value, and stay there.
Index samples_to_show(const Matrix& values, const Vector& finals) {
  double settled = 0;
  for (Index entry = 0; entry < values.rows(); ++entry) {
    const Row errors = (values.row(entry).transpose().array() - finals(entry)).abs();
    const Row sizes = values.row(entry).transpose().array().abs();
    const double size = returns_to_zero(sizes, finals(entry)) ? sizes.maxCoeff() : finals(entry);
    settled = std::max(settled, after_last(errors > kSettlingBand * std::abs(size)));
  }
  return std::max(static_cast<Index>(1.5 * std::min(settled, real(values.cols()))), kFewestShown);
}

// Of a system that does not settle: the time in which it grows, or else that of its other modes.
Index samples_unsettled(const ClosedLoop& loop) {
  constexpr double kTimeConstants = 4;
  double samples = kTimeConstants / std::log(loop.radius);
  if (loop.stable() || loop.marginal()) {
    samples = 0;
    for (const Complex& pole : loop.poles) {
      const double rate = std::abs(1.0 - pole);
      if (rate > 1e-6) samples = std::max(samples, 2 * kTimeConstants / rate);
    }
  }
  return static_cast<Index>(std::min(samples, real(kMaxStepValues))) + kFewestShown +
         loop.system.order();
}

void add_intervals(Step& step, const Uncertainty& uncertainty, Index settled) {
  const Index entries = step.values.rows();
  const auto with_shares = [&](const System& system) -> Vector {
    const System scaled = with_scaled_states(system);
    const Matrix values = step_values(scaled, std::max(settled, step.values.cols()));
    const Vector finals = settled > 0 ? final_values(scaled) : Vector::Zero(entries);
    const Matrix shares = finals.cwiseInverse().asDiagonal() * values.leftCols(settled);
    return side_by_side(side_by_side(finals, shares), values.leftCols(step.values.cols()))
        .reshaped();
  };
  const Envelope envelope =
      uncertainty.envelope(with_shares, with_shares(uncertainty.network().system()));
  const Matrix low = envelope.low.reshaped(entries, Eigen::AutoSize);
  const Matrix high = envelope.high.reshaped(entries, Eigen::AutoSize);
  step.low = low.rightCols(step.values.cols());
  step.high = high.rightCols(step.values.cols());
  for (Index entry = 0; entry < entries; ++entry) {
    if (!step.figures[entry]) continue;
    StepFigures& figures = *step.figures[entry];
    auto ranges = ranges_between(low.row(entry).segment(1, settled).transpose(),
                                 high.row(entry).segment(1, settled).transpose());
    // Shares of a final value that may be zero, or may not exist, can be anything.
    if (!step.stable.has_value() || !(low(entry, 0) * high(entry, 0) > 0))
      ranges.fill({0, kInfinity});
    figures.final_value.interval = {low(entry, 0), high(entry, 0)};
    figures.overshoot.interval = ranges[0];
    figures.rise.interval = ranges[1];
    figures.settling.interval = ranges[2];
  }
}

// A witness gives no response in time. Its change of the frequency response is about what it would
// change in this one.
void allow_for_objections(Step& step, const Uncertainty& uncertainty, Doubt doubt) {
  const double change = uncertainty.objections().relative_change();
  if (change <= kSettlingBand / 2) return;
  const Vector reach = change * step.values.cwiseAbs().rowwise().maxCoeff();
  for (Index entry = 0; entry < reach.size(); ++entry) {
    const double own = std::isnan(reach(entry)) ? kInfinity : reach(entry);
    step.low.row(entry).array() -= own;
    step.high.row(entry).array() += own;
    if (auto& figures = step.figures[entry]) {
      Interval& final_value = *figures->final_value.interval;
      Interval& overshoot = *figures->overshoot.interval;
      final_value = {final_value.low - own, final_value.high + own};
      overshoot = {std::max(overshoot.low - change, 0.0), overshoot.high + change};
      figures->settling.interval = {0, kInfinity};
      if (change > 1 - kRiseTo) figures->rise.interval = {0, kInfinity};
    }
  }
  if (doubt == Doubt::kContradicted) return;
  step.warnings.push_back(
      {NoteCode::kFigureContradicted,
       "The record contradicts the plant at frequencies that shape this response, so its intervals "
       "are widened to cover what the record shows there."});
}

// Where the record leaves the lowest frequencies unexcited, it may not show the final value.
void warn_of_unseen_end(Step& step, const Uncertainty& uncertainty, const ClosedLoop& loop) {
  const Network& network = uncertainty.network();
  if (!loop.stable() || !in_bands(network.unexcited(), 0)) return;
  const double seen = 1 / network.unexcited().front().high;
  const bool slower = std::any_of(step.figures.begin(), step.figures.end(), [&](const auto& one) {
    return one && one->settling.value > seen;
  });
  if (!slower) return;
  step.warnings.push_back(
      {NoteCode::kExtrapolated,
       "The record's input leaves the lowest frequencies unexcited, so the end of this response is "
       "an extrapolation. Record again with slower changes of the input."});
}

}  // namespace

Result<Step> step_of(const Network& network, Index samples, double confidence) {
  if (auto failure = check_confidence(confidence)) return *failure;
  const Index entries = network.inputs() * network.outputs();
  const Index longest = kMaxStepValues / entries;
  if (samples < 0 || samples > longest) {
    return model_error("%td samples are past the limit of %td for this system. Ask for fewer.",
                       samples, longest);
  }
  const ClosedLoop loop(network.system(), network.essential_states());
  const Uncertainty uncertainty(network, confidence);
  const Doubt doubt = uncertainty.doubt_of_stability(loop);
  Step step;
  step.figures.resize(entries);
  step.stable = doubt == Doubt::kNone ? Verdict(loop.stable()) : Verdict();
  if (doubt != Doubt::kNone) step.warnings.push_back(warning_of(doubt));

  const Vector finals = loop.stable() ? final_values(loop.system) : Vector();
  const Matrix whole = loop.stable() ? settled_response(loop.system, finals) : Matrix();
  for (Index entry = 0; entry < whole.rows(); ++entry) {
    const Row values = whole.row(entry).transpose();
    if (!returns_to_zero(values, finals(entry)))
      step.figures[entry] = figures_of(values, finals(entry));
  }
  if (whole.size() == 0) {
    step.warnings.push_back(
        {NoteCode::kNotSettled,
         (loop.stable() ? format("The response has not settled after %td samples", longest)
                        : "The system is not stable") +
             ", so it has no overshoot, rise time or settling time."});
  }
  if (samples == 0)
    samples = whole.size() > 0 ? samples_to_show(whole, finals) : samples_unsettled(loop);
  step.values = step_values(loop.system, std::min(samples, longest));
  if (!step.values.allFinite()) {
    return model_error(
        "The system is unstable, and its response leaves the range of a double within %td "
        "samples. Ask for fewer.",
        samples);
  }
  if (uncertainty.any()) {
    add_intervals(step, uncertainty, whole.cols());
    allow_for_objections(step, uncertainty, doubt);
  }
  warn_of_unseen_end(step, uncertainty, loop);
  if (interrupted()) return interruption();
  return step;
}

}  // namespace dissipa
