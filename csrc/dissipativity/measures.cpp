#include "dissipativity/measures.hpp"

#include <algorithm>
#include <cmath>

#include "dissipativity/verdict.hpp"
#include "linalg/real_form.hpp"

namespace dissipa {

namespace {

// The gain is found as its square, which must not leave the range of a double for mere units.
System divided_by(System system, double size) {
  const double root = binary_unit(std::sqrt(size));
  system.b /= root;
  system.c /= size / root;
  system.d /= size;
  return system;
}

}  // namespace

Least gain_of(const ClosedLoop& loop, double horizon, double tolerance) {
  const double size =
      binary_unit(largest(response_sizes(loop.system, std::min(horizon, loop.memory))));
  ClosedLoop unit = loop;
  unit.system = divided_by(loop.system, size);
  const Least least = least_supply(
      unit, Supply::output_energy(unit.system.inputs(), unit.system.outputs()), horizon, tolerance);
  const double value = least.value < 0 ? size * std::sqrt(-least.value) : 0;
  return {value, least.frequency, size};
}

double gain_by_response(const System& system, double horizon, const Least& nominal,
                        double tolerance) {
  const double size = binary_unit(nominal.value);
  const Supply energy = Supply::output_energy(system.inputs(), system.outputs());
  return size * std::sqrt(-least_supply_by_response(divided_by(system, size), energy, horizon, 1,
                                                    tolerance));
}

double response_gain(const ComplexMatrix& response) { return spectral_norm(real_form(response)); }

Least input_index_of(const ClosedLoop& loop, double horizon, double tolerance) {
  return least_supply(loop, Supply::power(loop.system.inputs()), horizon, tolerance);
}

Least output_index_of(const ClosedLoop& loop, double horizon, double tolerance) {
  // It is the input index of the inverse. An input direction without feedthrough can draw any
  // supply at no output energy, unless the system neither sees it nor answers in it.
  constexpr double kNoFeedthrough = 1e-13;  // Of the response one sample later: its rounding.
  constexpr double kNoResponse = 1e-9;      // Of the response over the horizon.
  const Index size = loop.system.inputs();
  const double span = std::min(horizon, loop.memory);
  // In the units w / t and t z, the power w'z stays what it is.
  const Vector t = supply_units(loop.system, Supply::power(size), span).inputs;
  const System system = in_units(loop.system, {t, t});
  const Svd through = svd(system.d);
  const Index rank = (through.values.array() >
                      kNoFeedthrough * largest(response_sizes(system, std::min(horizon, 2.0))))
                         .count();
  if (rank < size) {
    const System idle = static_gain(through.right.rightCols(size - rank));
    if (std::max(largest(response_sizes(in_series(idle, system), span)),
                 largest(response_sizes(in_series(system, transposed(idle)), span))) >
        kNoResponse * largest(response_sizes(system, span)))
      return {-kInfinity};
  }
  if (rank == 0) return {kInfinity};

  const Matrix active = rank == size ? identity(rank) : through.right.leftCols(rank);
  const Matrix d = solve(times(transposed_times(active, system.d), active), identity(rank));
  const Matrix b = times(system.b, active, d);
  const Matrix c = transposed_times(active, system.c);
  const System inverse{system.a - times(b, c), b, -times(d, c), d};
  // Back to the units in which the inverse's input has the energy of z.
  const System back = static_gain(
      solve_upper(triangular_factor(t.cwiseInverse().asDiagonal() * active), identity(rank)));
  const ClosedLoop inverted(in_series(in_series(back, inverse), transposed(back)));
  Least least = input_index_of(inverted, horizon, tolerance);
  // Inverting blurs zeros on the circle, but no passive system has a negative index.
  if (least.value < 0 && inverted.marginal() &&
      holds_within_rounding(loop, Supply::power(size), horizon))
    least.value = 0;
  return least;
}

}  // namespace dissipa
