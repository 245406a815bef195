#include "record/hankel.hpp"

#include "bindings/convert.hpp"

namespace dissipa::bindings {
namespace {

using ByChannel = py::array_t<double, py::array::f_style | py::array::forcecast>;

Hankel to_hankel(const std::vector<ByChannel>& arrays, Index depth) {
  std::vector<Hankel::Samples> signals;
  for (const ByChannel& array : arrays) {
    if (array.ndim() != 2) raise(data_error("Signals are (samples, channels)."));
    signals.emplace_back(array.data(), array.shape(0), array.shape(1));
  }
  return checked(Hankel::of(std::move(signals), depth));
}

py::array hankel_product(const std::vector<ByChannel>& signals, Index depth, py::handle factor,
                         bool transposed) {
  const Hankel hankel = to_hankel(signals, depth);
  const Matrix x = to_matrix(factor);
  if (x.rows() != (transposed ? hankel.rows() : hankel.cols()))
    raise(data_error("The factor does not fit the Hankel matrix."));
  return from_matrix(
      released([&] { return transposed ? hankel.transposed_times(x) : hankel.times(x); }));
}

py::tuple hankel_rank(const std::vector<ByChannel>& signals, Index depth, Index rows) {
  const Hankel hankel = to_hankel(signals, depth);
  const Hankel::Rank found = checked(released([&] { return hankel.rank(rows); }));
  return py::make_tuple(found.rank, from_vector(found.singular_values));
}

}  // namespace

void bind_hankel(py::module_& module) {
  module.def("hankel_product", hankel_product);
  module.def("hankel_rank", hankel_rank);
}

}  // namespace dissipa::bindings
