#include "bindings/convert.hpp"
#include "linalg/decompositions.hpp"
#include "model/continuous.hpp"

namespace dissipa::bindings {
namespace {

System checked_system(py::handle matrices) {
  System system = to_system(matrices);
  if (auto failure = check(system, "the model")) raise(*failure);
  return system;
}

DelayedSystem to_delayed(py::handle matrices, const std::vector<double>& delays) {
  DelayedSystem model{checked_system(matrices), delays};
  if (delays.empty() || model.system.inputs() % static_cast<Index>(delays.size()) != 0)
    raise(model_error("The delays do not fit the model."));
  return model;
}

py::tuple discretize(py::handle matrices, const std::vector<double>& delays, double dt, int method,
                     double prewarp) {
  const DelayedSystem model = to_delayed(matrices, delays);
  return from_system(checked(
      released([&] { return discretized(model, dt, static_cast<Sampling>(method), prewarp); })));
}

py::array response_in_s(py::handle matrices, const std::vector<double>& delays, py::handle array) {
  const DelayedSystem model = to_delayed(matrices, delays);
  const Vector frequencies = to_vector(array);
  py::array_t<Complex> responses({frequencies.size(), model.system.outputs(), model.inputs()});
  Complex* target = responses.mutable_data();
  for (const ComplexMatrix& value :
       released([&] { return continuous_response(model, frequencies); })) {
    Eigen::Map<ComplexMatrix>(target, value.cols(), value.rows()) = value.transpose();
    target += value.size();
  }
  return std::move(responses);
}

py::array poles_of(py::handle matrices) {
  const System system = checked_system(matrices);
  const ComplexVector poles = released([&] { return eigenvalues(system.a); });
  return py::array_t<Complex>(poles.size(), poles.data());
}

py::tuple series_of(py::handle first, py::handle second) {
  const System driver = checked_system(first);
  const System driven = checked_system(second);
  if (driver.outputs() != driven.inputs()) raise(model_error("The models' sizes do not fit."));
  return from_system(in_series(driver, driven));
}

py::tuple sum_of_two(py::handle first, py::handle second, bool continuous) {
  const System one = checked_system(first);
  const System other = checked_system(second);
  if (one.inputs() != other.inputs() || one.outputs() != other.outputs())
    raise(model_error("The models' sizes do not fit."));
  return from_system(released(
      [&] { return sum_of(one, other, continuous ? Time::kContinuous : Time::kDiscrete); }));
}

}  // namespace

void bind_models(py::module_& module) {
  module.def("discretize", discretize);
  module.def("continuous_response", response_in_s);
  module.def("poles", poles_of);
  module.def("time_unit",
             [](py::handle matrices) { return time_unit(checked_system(matrices).a); });
  module.def("in_series", series_of);
  module.def("sum_of", sum_of_two);
  module.def("appended", [](py::handle first, py::handle second) {
    return from_system(appended(checked_system(first), checked_system(second)));
  });
}

}  // namespace dissipa::bindings
