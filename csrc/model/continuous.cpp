#include "model/continuous.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "linalg/decompositions.hpp"
#include "linalg/similarity.hpp"
#include "model/frequency.hpp"
#include "model/modes.hpp"
#include "model/realization.hpp"

namespace dissipa {
namespace {

// Sample times are known to this share, since files print them to few digits. A delay that close
// to a whole number of samples is one.
constexpr double kWholeSamples = 1e-3;

System with_balanced_states(const System& system) {
  const Vector scales = balancing_scales(system.a);
  return {in_scales(system.a, scales), scales.cwiseInverse().asDiagonal() * system.b,
          system.c * scales.asDiagonal(), system.d};
}

// The integral of exp(a t) from 0 to `span`: a Taylor series over a short time, then doublings.
// Unlike the exponential itself, it keeps the digits of a slow mode.
Matrix exponential_integral(const Matrix& a, double span) {
  constexpr int kTerms = 14;  // 0.25^14 / 15! is far below rounding.
  const Matrix one = identity(a.rows());
  const double norm = a.size() == 0 ? 0 : a.cwiseAbs().colwise().sum().maxCoeff();
  const int doublings = norm * span > 0.25 ? std::ilogb(norm * span) + 3 : 0;
  const double step = std::ldexp(span, -doublings);
  Matrix sum = one;
  for (int k = kTerms; k > 1; --k) sum = one + times(a, sum) * (step / k);
  sum *= step;
  for (int k = 0; k < doublings && !interrupted(); ++k) sum = times(sum, 2 * one + times(a, sum));
  return sum;
}

// s = (z - 1) / (step (1 + share (z - 1))).
System substituted(const System& system, double step, double share) {
  const Matrix one = identity(system.order());
  const Matrix inverse = solve(one - share * step * system.a, one);
  const Matrix b = step * times(inverse, system.b);
  return {one + step * times(inverse, system.a), b, times(system.c, inverse),
          system.d + share * times(system.c, b)};
}

// One input, held back by whole samples and a fraction, on its way to one column of b and d.
struct Tap {
  Index column, input, samples;
  double fraction;
};

std::vector<Tap> taps_of(const DelayedSystem& model, double dt) {
  std::vector<Tap> taps;
  for (Index column = 0; column < model.system.inputs(); ++column) {
    if (largest(model.system.b.col(column)) == 0 && largest(model.system.d.col(column)) == 0)
      continue;
    double delay = model.delays[column / model.inputs()] / dt;
    if (std::abs(delay - std::round(delay)) <= kWholeSamples * delay) delay = std::round(delay);
    taps.push_back(
        {column, column % model.inputs(), static_cast<Index>(delay), delay - std::floor(delay)});
  }
  return taps;
}

// Shift registers that the taps of an input share, with one output for each tap.
System registers(const std::vector<Tap>& taps, Index inputs) {
  std::vector<Index> lengths(inputs, 0);
  for (const Tap& tap : taps) lengths[tap.input] = std::max(lengths[tap.input], tap.samples);
  System lines = delay_lines(lengths);
  lines.c = Matrix::Zero(static_cast<Index>(taps.size()), lines.order());
  lines.d = Matrix::Zero(lines.c.rows(), inputs);
  std::vector<Index> first{0};
  for (const Index length : lengths) first.push_back(first.back() + length);
  for (Index k = 0; k < lines.c.rows(); ++k) {
    const Tap& tap = taps[k];
    (tap.samples == 0 ? lines.d(k, tap.input) : lines.c(k, first[tap.input] + tap.samples - 1)) = 1;
  }
  return lines;
}

// Within a sample, a delayed input first has its older value, and then its newer one.
System held(const DelayedSystem& model, double dt) {
  const System& system = model.system;
  const Matrix whole = exponential_integral(system.a, dt);
  System sampled{identity(system.order()) + times(system.a, whole), Matrix(system.order(), 0),
                 system.c, Matrix(system.outputs(), 0)};
  std::vector<Tap> taps;
  const auto connect = [&](const Tap& tap, const Matrix& integral, double through) {
    taps.push_back(tap);
    sampled.b = side_by_side(sampled.b, times(integral, system.b.col(tap.column)));
    sampled.d = side_by_side(sampled.d, through * system.d.col(tap.column));
  };
  for (Tap tap : taps_of(model, dt)) {
    if (tap.fraction == 0) {
      connect(tap, whole, 1);
      continue;
    }
    const Matrix newer = exponential_integral(system.a, (1 - tap.fraction) * dt);
    connect(tap, newer, 0);
    ++tap.samples;
    connect(tap, whole - newer, 1);
  }
  return in_series(registers(taps, model.inputs()), sampled);
}

// Thiran's first-order all-pass rings least for delays from half a sample to one and a half.
System with_all_passes(const DelayedSystem& model, const System& sampled, double dt) {
  std::vector<Tap> taps = taps_of(model, dt);
  System filters = static_gain(Matrix(0, 0));
  Matrix columns = Matrix::Zero(sampled.inputs(), static_cast<Index>(taps.size()));
  for (Tap& tap : taps) {
    columns(tap.column, filters.outputs()) = 1;
    if (tap.fraction == 0) {
      filters = appended(filters, static_gain(identity(1)));
      continue;
    }
    const Index borrowed = tap.fraction < 0.5 && tap.samples > 0 ? 1 : 0;
    tap.samples -= borrowed;
    const double delay = tap.fraction + real(borrowed);
    const double pole = (delay - 1) / (delay + 1);
    Matrix whole(2, 2);
    whole << pole, 1, 1 - pole * pole, -pole;
    filters = appended(filters, unpacked(whole, 1));
  }
  return in_series(in_series(registers(taps, model.inputs()), filters),
                   in_series(static_gain(columns), sampled));
}

bool share_a_lasting_pole(const Matrix& first, const Matrix& second) {
  constexpr double kSamePole = 1e-7;  // Rounding spreads a double pole by the root of its own size.
  const ComplexVector others = eigenvalues(second);
  const ComplexVector poles = eigenvalues(first);
  return std::any_of(poles.begin(), poles.end(), [&](Complex pole) {
    return std::abs(pole) >= 1 - kStabilityMargin &&
           ((others.array() - pole).abs() < kSamePole).any();
  });
}

}  // namespace

double time_unit(const Matrix& a) {
  const double radius = spectral_radius(a);
  return radius > 0 && std::isfinite(radius) ? 0.25 / binary_unit(radius) : 1;
}

Result<System> discretized(const DelayedSystem& model, double dt, Sampling method, double prewarp) {
  const double longest = *std::max_element(model.delays.begin(), model.delays.end());
  if (longest / dt > real(kMaxLoopOrder)) {
    return model_error(
        "The delay of %g s is %.0f samples of %g s, past the limit of %td states. Use a longer "
        "sample time.",
        longest, longest / dt, dt, kMaxLoopOrder);
  }
  const DelayedSystem balanced{with_balanced_states(model.system), model.delays};
  if (!std::isfinite(largest(balanced.system.a) * dt * real(model.system.order())))
    return model_error("The model's rates are past the range of a double. Rescale it.");
  const double step = prewarp > 0 ? 2 * std::tan(prewarp * dt / 2) / prewarp : dt;
  const double share = method == Sampling::kTustin ? 0.5 : (method == Sampling::kBackward ? 1 : 0);
  System system = method == Sampling::kHold
                      ? held(balanced, dt)
                      : with_all_passes(model, substituted(balanced.system, step, share), dt);
  if (!packed(system).allFinite()) {
    return model_error(
        "The model has an unstable pole that is too fast for a sample time of %g s. Use a shorter "
        "one.",
        dt);
  }
  if (auto failure = check(system, "the discretised model")) return *failure;
  return system;
}

std::vector<ComplexMatrix> continuous_response(const DelayedSystem& model,
                                               const Vector& frequencies) {
  FrequencyResponse response(with_balanced_states(model.system));
  std::vector<ComplexMatrix> values;
  for (Index line = 0; line < frequencies.size() && !interrupted(); ++line) {
    const ComplexMatrix& groups = response.at_point({0, frequencies(line)});
    values.emplace_back(ComplexMatrix::Zero(groups.rows(), model.inputs()));
    Index first = 0;
    for (const double delay : model.delays) {
      values.back() +=
          std::polar(1.0, -frequencies(line) * delay) * groups.middleCols(first, model.inputs());
      first += model.inputs();
    }
  }
  return values;
}

System sum_of(const System& first, const System& second, Time time) {
  constexpr double kDuplicate = 1e-11;  // A mode that is reached or seen this weakly is a copy.
  System sum = in_parallel(first, second);
  // Euler's method can be undone, and its modes are hidden exactly where the continuous ones are.
  const bool continuous = time == Time::kContinuous;
  const double step = time_unit(sum.a);
  const auto stepped = [&](const System& system) {
    return continuous ? substituted(system, step, 0) : system;
  };
  if (!share_a_lasting_pole(stepped(first).a, stepped(second).a)) return sum;
  System least = minimal(stepped(sum), kDuplicate);
  if (least.order() == sum.order()) return sum;
  if (continuous) {
    least.a = (least.a - identity(least.order())) / step;
    least.b /= step;
  }
  return least;
}

}  // namespace dissipa
