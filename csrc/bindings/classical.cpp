#include "bindings/convert.hpp"
#include "classical/bode.hpp"
#include "classical/step.hpp"
#include "classical/violations.hpp"

namespace dissipa::bindings {
namespace {

py::tuple from_estimate(const Reported& estimate) {
  return py::make_tuple(estimate.value, from_interval(estimate.interval), estimate.frequency);
}

py::tuple find_margins(const Network& t, double confidence) {
  const LoopMargins found = checked(released([&] { return margins_of(t, confidence); }));
  py::list estimates;
  for (const Reported& estimate :
       {found.gain, found.lower_gain, found.phase, found.delay, found.crossover, found.bandwidth})
    estimates.append(from_estimate(estimate));
  return py::make_tuple(from_answer(found.peak), estimates);
}

py::dict find_step(const Network& network, Index samples, double confidence) {
  const Step step = checked(released([&] { return step_of(network, samples, confidence); }));
  py::list figures;
  for (const auto& one : step.figures) {
    figures.append(one ? py::object(py::make_tuple(
                             from_estimate(one->final_value), from_estimate(one->overshoot),
                             from_estimate(one->rise), from_estimate(one->settling)))
                       : py::none());
  }
  py::dict fields;
  fields["values"] = from_signal(step.values);
  fields["low"] = from_signal(step.low);
  fields["high"] = from_signal(step.high);
  fields["figures"] = figures;
  fields["stable"] = step.stable;
  fields["warnings"] = from_notes(step.warnings);
  return fields;
}

py::tuple find_bode(const Network& network, py::handle array, bool opened, double confidence) {
  const Vector frequencies = to_vector(array);
  const Bode bode =
      checked(released([&] { return bode_of(network, frequencies, opened, confidence); }));
  return py::make_tuple(py::array_t<Complex>(bode.values.size(), bode.values.data()),
                        from_vector(bode.errors.low), from_vector(bode.errors.high));
}

// A row for each: its edges, the ends of their intervals, and whether the hold is the cause.
py::array find_violations(const Network& network, const py::sequence& parts, double low,
                          double high, double confidence) {
  const Supply supply = to_supply(parts);
  const std::vector<Violation> found =
      checked(released([&] { return violations_of(network, supply, {low, high}, confidence); }));
  Matrix table(7, found.size());
  for (Index k = 0; k < table.cols(); ++k) {
    const Violation& one = found[k];
    table.col(k) << one.band.low, one.band.high, one.low.low, one.low.high, one.high.low,
        one.high.high, one.of_hold ? 1 : 0;
  }
  return from_signal(table);
}

py::tuple find_supply_curve(const Network& network, const py::sequence& parts, py::handle array,
                            double confidence) {
  const Supply supply = to_supply(parts);
  const Vector frequencies = to_vector(array);
  const SupplyCurve curve =
      checked(released([&] { return supply_curve(network, supply, frequencies, confidence); }));
  return py::make_tuple(from_vector(curve.values), from_vector(curve.envelope.low),
                        from_vector(curve.envelope.high));
}

}  // namespace

void bind_classical(py::module_& module) {
  module.def("margins", find_margins);
  module.def("step", find_step);
  module.def("violations", find_violations);
  module.def("supply_curve", find_supply_curve);
  module.def("bode", find_bode);
}

}  // namespace dissipa::bindings
