#include "dissipativity/measures.hpp"

#include <algorithm>
#include <cmath>

namespace dissipa {

Least gain_of(const ClosedLoop& loop, double horizon, double tolerance) {
  // The gain is found as its square, which must not leave the range of a double for mere units.
  ClosedLoop unit = loop;
  const double input = std::max(largest(unit.system.b), 1e-300);
  const double size = std::max({input * largest(unit.system.c), largest(unit.system.d), 1e-300});
  unit.system.b /= input;
  unit.system.c *= input / size;
  unit.system.d /= size;
  const Least least = least_supply(
      unit, Supply::output_energy(unit.system.inputs(), unit.system.outputs()), horizon, tolerance);
  const double value = least.value < 0 ? size * std::sqrt(-least.value) : 0;
  return {value, least.frequency, size};
}

double response_gain(const ComplexMatrix& response) {
  return spectral_norm(stacked(side_by_side(response.real(), -response.imag()),
                               side_by_side(response.imag(), response.real())));
}

Least input_index_of(const ClosedLoop& loop, double horizon, double tolerance) {
  return least_supply(loop, Supply::power(loop.system.inputs()), horizon, tolerance);
}

Least output_index_of(const ClosedLoop& loop, double horizon, double tolerance) {
  // It is the input index of the inverse. An input direction without feedthrough can draw any
  // supply at no output energy, unless the system neither sees it nor answers in it.
  const System& system = loop.system;
  const auto count = static_cast<Index>(std::min(horizon, real(system.order() + 1)));
  const Matrix response = markov_parameters(system, count);
  const Matrix transposed_response = markov_parameters(transposed(system), count);
  const Svd through = svd(system.d);
  const Index rank = (through.values.array() >
                      1e-13 * largest(markov_parameters(system, std::min<Index>(count, 2))))
                         .count();
  const Matrix idle = through.right.rightCols(system.inputs() - rank);
  if (std::max(largest(transposed_times(idle, response)),
               largest(transposed_times(idle, transposed_response))) > 1e-9 * largest(response)) {
    return {-kInfinity};
  }
  if (rank == 0) return {kInfinity};

  const Matrix active = rank == system.inputs() ? identity(rank) : through.right.leftCols(rank);
  const Matrix d = solve(times(transposed_times(active, system.d), active), identity(rank));
  const Matrix b = times(system.b, active, d);
  const Matrix c = transposed_times(active, system.c);
  return input_index_of(ClosedLoop({system.a - times(b, c), b, -times(d, c), d}), horizon,
                        tolerance);
}

}  // namespace dissipa
