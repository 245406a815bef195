#include "model/sizes.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/similarity.hpp"
#include "model/modes.hpp"

namespace dissipa {
namespace {

// The largest magnitudes under pulses of every length up to half the horizon.
struct Pulses {
  Pulses(const System& system, double horizon)
      : reach(system.b.cwiseAbs()),
        sight(system.c.cwiseAbs()),
        among(system.a.cwiseAbs()),
        through(Matrix::Zero(system.outputs(), system.inputs())) {
    Squarings squarings(system.a);
    Matrix pushed = system.b;
    Matrix summed = system.c;
    while (horizon >= 2 && system.order() > 0) {
      const Matrix passed = times(summed, pushed);
      if (!std::isfinite(passed.sum())) break;
      through = through.cwiseMax(passed.cwiseAbs());
      reach = reach.cwiseMax(pushed.cwiseAbs());
      sight = sight.cwiseMax(summed.cwiseAbs());
      among = among.cwiseMax(squarings.power().cwiseAbs());
      if (4 * squarings.exponent() > horizon) break;
      pushed = (pushed + times(squarings.power(), pushed)) * std::sqrt(0.5);
      summed = (summed + times(summed, squarings.power())) * std::sqrt(0.5);
      if (!squarings.advance()) break;
    }
  }

  Matrix reach;    // From each input to each state.
  Matrix sight;    // From each state to each output.
  Matrix among;    // From state to state.
  Matrix through;  // From input to output, without the feedthrough.
};

Vector inverse_units(const Vector& sizes) {
  return sizes.unaryExpr([](double size) { return 1 / binary_unit(size); });
}

System scaled_by(const System& system, const Pulses& pulses, const Units& units) {
  // The outside world is one more state, and the gain of the whole is no reason to move the others.
  const Index order = system.order();
  const Vector reach = times(pulses.reach, units.inputs);
  const Matrix sight = transposed_times(units.outputs, pulses.sight);
  const double root = std::sqrt(binary_unit(largest(reach.cwiseProduct(sight.transpose()))));
  const Matrix graph = packed({pulses.among, reach / root, sight / root, Matrix::Zero(1, 1)});
  // The units decide only how the states compare. Their common scale evens out b against c.
  Vector scales = balancing_scales_from(graph, order).head(order);
  const double into = largest(scales.cwiseInverse().asDiagonal() * pulses.reach);
  const double out = largest(pulses.sight * scales.asDiagonal());
  if (into > 0 && out > 0) scales *= binary_unit(std::sqrt(into) / std::sqrt(out));
  const System scaled{in_scales(system.a, scales), scales.cwiseInverse().asDiagonal() * system.b,
                      system.c * scales.asDiagonal(), system.d};
  return packed(scaled).allFinite() ? scaled : system;
}

}  // namespace

double memory_of(const ComplexVector& poles) {
  const double steps = real(poles.size() + 1);  // Equal lags in series add up their times.
  double memory = steps;
  for (const Complex& pole : poles) {
    const double inside = 1 - std::abs(pole);
    const double rate =
        std::abs(inside) > kStabilityMargin ? std::abs(inside) : std::abs(pole - 1.0);
    if (rate > kStabilityMargin)
      memory = std::max(memory, (inside > kStabilityMargin ? steps : 1) / rate);
  }
  return std::ceil(2 * memory);
}

Matrix response_sizes(const System& system, double horizon) {
  Matrix sizes = Pulses(system, horizon).through;
  // Pulses can miss a response by chance, and stop early where powers grow. These cannot.
  const auto count = static_cast<Index>(std::min(horizon, real(system.order() + 1)));
  const Matrix early = markov_parameters(system, count).cwiseAbs();
  for (Index k = 0; k < count; ++k) {
    const auto parameter = early.middleCols(k * system.inputs(), system.inputs());
    if (parameter.allFinite()) sizes = sizes.cwiseMax(parameter);
  }
  return sizes;
}

System in_units(const System& system, const Units& units) {
  const auto in = units.inputs.asDiagonal();
  const auto out = units.outputs.asDiagonal();
  return {system.a, system.b * in, out * system.c, out * system.d * in};
}

Units equilibrating(const Matrix& sizes) {
  const Vector outputs = inverse_units(sizes.rowwise().maxCoeff());
  return {inverse_units((outputs.asDiagonal() * sizes).colwise().maxCoeff()), outputs};
}

Units channel_units(const System& system, double horizon) {
  const Pulses pulses(system, horizon);
  return equilibrating(times(pulses.sight, pulses.reach) + system.d.cwiseAbs());
}

System with_scaled_states(const System& system, double horizon, const Units& units) {
  return system.order() == 0 ? system : scaled_by(system, Pulses(system, horizon), units);
}

System with_scaled_states(const System& system, double horizon) {
  if (system.order() == 0) return system;
  const Pulses pulses(system, horizon);
  return scaled_by(system, pulses, equilibrating(times(pulses.sight, pulses.reach)));
}

System with_scaled_states(const System& system) {
  return with_scaled_states(system, memory_of(eigenvalues(system.a)));
}

}  // namespace dissipa
