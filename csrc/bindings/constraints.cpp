#include "bindings/convert.hpp"
#include "constraints/banded.hpp"
#include "constraints/hankel_form.hpp"
#include "constraints/toeplitz.hpp"

namespace dissipa::bindings {
namespace {

// Hands the vector's memory to NumPy.
template <class Value>
py::array adopted(std::vector<Value>& values) {
  auto owner = std::make_unique<std::vector<Value>>(std::move(values));
  const py::capsule release(owner.get(),
                            [](void* held) { delete static_cast<std::vector<Value>*>(held); });
  const std::vector<Value>* held = owner.release();
  return py::array_t<Value>(static_cast<py::ssize_t>(held->size()), held->data(), release);
}

py::tuple from_sparse(Sparse& matrix) {
  const py::tuple shape = py::make_tuple(matrix.rows(), matrix.columns);
  return py::make_tuple(
      py::make_tuple(adopted(matrix.values), adopted(matrix.indices), adopted(matrix.starts)),
      shape);
}

py::tuple from_constraints(Constraints constraints) {
  return py::make_tuple(from_sparse(constraints.b), adopted(constraints.w), adopted(constraints.z),
                        constraints.nullity);
}

py::tuple toeplitz_of(const py::iterable& coefficients, Index length) {
  Polynomial polynomial;
  for (const py::handle coefficient : coefficients) polynomial.push_back(to_matrix(coefficient));
  Sparse matrix = checked(released([&] { return toeplitz(polynomial, length); }));
  return from_sparse(matrix);
}

py::tuple banded_of(const Network& network, double horizon) {
  const Banded banded = checked(released([&] { return Banded::of(network, horizon); }));
  return from_constraints(released([&] { return banded.constraints(); }));
}

py::tuple hankel_form_of(const Network& network,
                         const std::vector<std::pair<py::list, py::list>>& signals,
                         double horizon) {
  std::vector<BorrowedRecord> borrowed;
  std::vector<Record> records;
  for (const auto& [us, ys] : signals)
    records.push_back(borrowed.emplace_back(to_record(us, ys)).record);
  return from_constraints(
      checked(released([&] { return hankel_constraints(network, records, horizon); })));
}

py::array dense_nullspace_of(py::handle matrix, Index nullity) {
  const Matrix b = to_matrix(matrix);
  return from_matrix(checked(released([&] { return dense_nullspace(b, nullity); })));
}

Nullspace nullspace_of(const Network& network, double horizon) {
  const Banded banded = checked(released([&] { return Banded::of(network, horizon); }));
  return released([&] { return Nullspace(banded); });
}

py::array basis_product(const Nullspace& basis, py::handle array, bool transposed) {
  const Matrix given = to_matrix(array);
  if (given.rows() != (transposed ? basis.rows() : basis.columns()))
    raise(model_error("The vector does not fit the basis."));
  return from_matrix(released(
      [&] { return transposed ? basis.times_transposed_basis(given) : basis.times_basis(given); }));
}

}  // namespace

void bind_constraints(py::module_& module) {
  module.def("toeplitz", toeplitz_of);
  module.def("banded_constraints", banded_of);
  module.def("hankel_constraints", hankel_form_of);
  module.def("dense_nullspace", dense_nullspace_of);
  py::class_<Nullspace>(module, "Nullspace")
      .def(py::init(&nullspace_of))
      .def("product", basis_product);
}

}  // namespace dissipa::bindings
