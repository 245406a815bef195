#include "bindings/convert.hpp"
#include "polynomial/io_model.hpp"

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
  return py::make_tuple(from_coefficients(model.d), from_coefficients(model.n));
}

}  // namespace

void bind_polynomial(py::module_& module) { module.def("polynomials", polynomials_of); }

}  // namespace dissipa::bindings
