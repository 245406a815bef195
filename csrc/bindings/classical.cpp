#include "bindings/convert.hpp"
#include "classical/bode.hpp"
#include "classical/step.hpp"

namespace dissipa::bindings {
namespace {

py::tuple from_estimate(const Estimate& estimate) {
  return py::make_tuple(estimate.value, from_interval(estimate.interval), estimate.frequency);
}

py::tuple find_margins(const Network& t, double confidence) {
  const LoopMargins found = checked(released([&] { return margins_of(t, confidence); }));
  py::list estimates;
  for (const Estimate& estimate :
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
  fields["warnings"] = step.warnings;
  return fields;
}

py::tuple find_bode(const Network& network, py::handle array, bool opened, double confidence) {
  const Vector frequencies = to_vector(array);
  const Bode bode =
      checked(released([&] { return bode_of(network, frequencies, opened, confidence); }));
  return py::make_tuple(py::array_t<Complex>(bode.values.size(), bode.values.data()),
                        from_vector(bode.errors.low), from_vector(bode.errors.high));
}

}  // namespace

void bind_classical(py::module_& module) {
  module.def("margins", find_margins);
  module.def("step", find_step);
  module.def("bode", find_bode);
}

}  // namespace dissipa::bindings
