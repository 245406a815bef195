#include "bindings/convert.hpp"
#include "model/sections.hpp"
#include "polynomial/fidelity.hpp"
#include "polynomial/properties.hpp"
#include "polynomial/state_space.hpp"

namespace dissipa::bindings {
namespace {

py::list from_coefficients(const Polynomial& polynomial) {
  py::list coefficients;
  for (const Matrix& coefficient : polynomial) coefficients.append(from_matrix(coefficient));
  return coefficients;
}

py::tuple polynomials_of(py::handle matrices) {
  const System system = to_system(matrices);
  const IoModel model = checked(released([&] { return io_model_of(system); }));
  const double error = released([&] { return response_error(system, model); });
  return py::make_tuple(from_coefficients(model.d), from_coefficients(model.n), error);
}

py::tuple state_space(const py::iterable& d, const py::iterable& n) {
  IoModel model;
  for (const py::handle coefficient : d) model.d.push_back(to_matrix(coefficient));
  for (const py::handle coefficient : n) model.n.push_back(to_matrix(coefficient));
  return from_system(checked(released([&] { return state_space_of(model); })));
}

ComplexVector to_roots(py::handle array) {
  const auto roots =
      py::cast<py::array_t<Complex, py::array::c_style | py::array::forcecast>>(array);
  return Eigen::Map<const ComplexVector>(roots.data(), roots.size());
}

py::tuple from_roots(const py::list& rows, bool continuous) {
  std::vector<Factored> entries;
  for (const py::handle row : rows) {
    for (const py::handle entry : row) {
      const auto parts = py::cast<py::sequence>(entry);
      entries.push_back({to_roots(parts[0]), to_roots(parts[1]), py::cast<double>(parts[2])});
    }
  }
  const auto outputs = static_cast<Index>(rows.size());
  const Index inputs = outputs > 0 ? static_cast<Index>(entries.size()) / outputs : 0;
  return from_system(checked(released([&] {
    return realize_sections(entries, outputs, inputs,
                            continuous ? Time::kContinuous : Time::kDiscrete);
  })));
}

template <bool (*Test)(const System&)>
bool has_property(py::handle matrices) {
  const System system = to_system(matrices);
  if (auto failure = check(system, "the model")) raise(*failure);
  return released([&] { return Test(system); });
}

}  // namespace

void bind_polynomial(py::module_& module) {
  module.def("polynomials", polynomials_of);
  module.def("state_space", state_space);
  module.def("realize_sections", from_roots);
  module.def("is_stable", has_property<is_stable>);
  module.def("is_controllable", has_property<is_controllable>);
  module.def("is_stabilizable", has_property<is_stabilizable>);
}

}  // namespace dissipa::bindings
