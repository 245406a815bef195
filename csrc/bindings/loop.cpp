#include "bindings/convert.hpp"
#include "loop/configurations.hpp"
#include "model/frequency.hpp"
#include "model/realization.hpp"

namespace dissipa::bindings {
namespace {

py::tuple realize_ratios(const py::list& numerators, const py::list& denominators) {
  const auto outputs = static_cast<Index>(numerators.size());
  const auto inputs = static_cast<Index>(py::len(numerators[0]));
  std::vector<Ratio> entries;
  for (Index k = 0; k < outputs * inputs; ++k) {
    const py::int_ column(k % inputs);
    entries.push_back(
        {to_vector(numerators[k / inputs][column]), to_vector(denominators[k / inputs][column])});
  }
  return from_system(checked(released([&] { return realize(entries, outputs, inputs); })));
}

py::array simulate_system(py::handle matrices, py::handle input, py::handle start) {
  const System system = to_system(matrices);
  const Matrix u = to_signal(input);
  Vector state = to_vector(start);
  if (auto failure = check(system, "the model")) raise(*failure);
  if (u.rows() != system.inputs() || state.size() != system.order())
    raise(model_error("The input or the initial state does not fit the model."));
  return from_signal(released([&] { return simulate(system, u, state); }));
}

py::array response_at(py::handle matrices, py::handle array) {
  const System system = to_system(matrices);
  const Vector frequencies = to_vector(array);
  if (auto failure = check(system, "the model")) raise(*failure);
  py::array_t<Complex> responses({frequencies.size(), system.outputs(), system.inputs()});
  Complex* target = responses.mutable_data();
  released([&] {
    FrequencyResponse response(with_scaled_states(system));
    for (Index k = 0; k < frequencies.size() && !interrupted(); ++k) {
      Eigen::Map<ComplexMatrix>(target + k * system.d.size(), system.inputs(), system.outputs()) =
          response.at(frequencies(k)).transpose();
    }
    return true;
  });
  return std::move(responses);
}

Network flatten(const py::sequence& blocks, py::handle feedback, py::handle entry, py::handle exit,
                py::handle direct) {
  std::vector<Network> parts;
  for (const auto& block : blocks) parts.push_back(to_network(block));
  const Wiring wiring = to_wiring(feedback, entry, exit, direct);
  return checked(released([&] { return Network::of(parts, wiring); }));
}

Network of_blocks(const py::sequence& given, py::handle feedback, py::handle entry, py::handle exit,
                  py::handle direct) {
  std::vector<Block> blocks;
  for (const auto& block : given) blocks.push_back(to_block(block));
  const Wiring wiring = to_wiring(feedback, entry, exit, direct);
  return checked(released([&] { return Network::of(blocks, wiring); }));
}

py::tuple parts_of(const Network& network) {
  py::list blocks;
  for (const Block& block : network.blocks()) {
    const py::object deviations =
        block.source < 0 ? py::none() : py::object(from_deviations(block.deviations, block.system));
    blocks.append(py::make_tuple(from_system(block.system), deviations,
                                 static_cast<int>(block.role), block.source));
  }
  const auto& [feedback, entry, exit, direct] = network.wiring();
  return py::make_tuple(blocks, from_matrix(feedback), from_matrix(entry), from_matrix(exit),
                        from_matrix(direct));
}

Network weighted_loop(py::handle plant, py::handle controller, py::handle ws, py::handle wu,
                      py::handle wt) {
  return checked(
      mixed_sensitivity(to_network(plant), to_network(controller),
                        {to_optional_system(ws), to_optional_system(wu), to_optional_system(wt)}));
}

Network star(py::handle plant, py::handle f, const py::object& k) {
  return checked(k.is_none() ? lft(to_network(plant), to_network(f))
                             : lft(to_network(plant), to_network(f), to_network(k)));
}

}  // namespace

void bind_loop(py::module_& module) {
  py::class_<Network>(module, "Network")
      .def(py::init(&of_blocks))
      .def("system", [](const Network& network) { return from_system(network.system()); })
      .def("parts", parts_of);
  module.def("realize", realize_ratios);
  module.def("simulate", simulate_system);
  module.def("frequency_response", response_at);
  module.def("flatten", flatten);
  module.def("mixed_sensitivity", weighted_loop);
  module.def("lft", star, py::arg("plant"), py::arg("f"), py::arg("k") = py::none());
}

}  // namespace dissipa::bindings
