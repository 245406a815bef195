#include "bindings/convert.hpp"
#include "dissipativity/analysis.hpp"
#include "dissipativity/verdict.hpp"
#include "dissipativity/worst_case.hpp"

namespace dissipa::bindings {
namespace {

using Ends = std::optional<std::pair<double, double>>;

Within to_band(const Ends& ends) { return ends ? Within({ends->first, ends->second}) : Within(); }

py::dict find_gain(const Network& network, double horizon, double confidence, const Ends& band) {
  return from_answer(
      checked(released([&] { return l2_gain(network, horizon, confidence, to_band(band)); })));
}

py::list find_curve(const Network& network, const std::vector<double>& horizons,
                    double confidence) {
  py::list answers;
  for (const Answer& answer :
       checked(released([&] { return gain_curve(network, horizons, confidence); }))) {
    answers.append(from_answer(answer));
  }
  return answers;
}

py::dict find_margin(const Network& network, py::handle q, py::handle s, py::handle r,
                     double horizon, double confidence, const Ends& band) {
  const Supply supply{to_matrix(q), to_matrix(s), to_matrix(r)};
  return from_answer(checked(
      released([&] { return margin(network, supply, horizon, confidence, to_band(band)); })));
}

py::dict find_index(const Network& network, const std::string& name, double horizon,
                    double confidence, const Ends& band) {
  const IndexKind kind = name == "input" ? IndexKind::kInput : IndexKind::kOutput;
  return from_answer(checked(released(
      [&] { return passivity_index(network, kind, horizon, confidence, to_band(band)); })));
}

py::tuple find_worst_case(const Network& network, py::handle q, py::handle s, py::handle r,
                          double horizon) {
  const Supply supply{to_matrix(q), to_matrix(s), to_matrix(r)};
  const Trajectory worst = checked(released([&] { return worst_case(network, supply, horizon); }));
  return py::make_tuple(from_signal(worst.w), from_signal(worst.z));
}

ClosedLoop closed_loop(const Network& network) {
  return {network.system(), network.essential_states()};
}

py::array find_sizes(const Network& network, double horizon) {
  return from_matrix(released([&] {
    const ClosedLoop loop = closed_loop(network);
    return response_sizes(loop.system, std::min(horizon, loop.memory));
  }));
}

py::array find_terms(const Network& network, py::handle q, py::handle s, py::handle r,
                     double horizon) {
  const Supply supply{to_matrix(q), to_matrix(s), to_matrix(r)};
  if (auto failure = check(supply, network.system())) raise(*failure);
  return from_vector(released([&] {
    const ClosedLoop loop = closed_loop(network);
    return supply_terms(loop.system, supply, std::min(horizon, loop.memory));
  }));
}

py::array find_input_units(py::handle terms) { return from_vector(input_units(to_vector(terms))); }

py::array find_output_units(const Network& network, py::handle array, double horizon) {
  const Vector inputs = to_vector(array);
  if (inputs.size() != network.inputs()) raise(model_error("Give one size for each input."));
  return from_vector(released([&] {
    const ClosedLoop loop = closed_loop(network);
    return output_units(loop.system, inputs, std::min(horizon, loop.memory));
  }));
}

py::tuple find_conditioned(const Network& network) {
  return from_system(released([&] {
    return suited_to(closed_loop(network),
                     Supply::output_energy(network.inputs(), network.outputs()), kInfinity);
  }));
}

double find_least_eigenvalue(py::handle array) {
  const Matrix symmetric = to_matrix(array);
  return released([&] { return least_graded_eigenvalue(symmetric); });
}

}  // namespace

void bind_dissipativity(py::module_& module) {
  module.def("gain", find_gain, py::arg("network"), py::arg("horizon"), py::arg("confidence"),
             py::arg("band") = py::none());
  module.def("gain_curve", find_curve);
  module.def("margin", find_margin, py::arg("network"), py::arg("Q"), py::arg("S"), py::arg("R"),
             py::arg("horizon"), py::arg("confidence"), py::arg("band") = py::none());
  module.def("passivity_index", find_index);
  module.def("worst_case", find_worst_case);
  module.def("response_sizes", find_sizes);
  module.def("supply_terms", find_terms);
  module.def("input_units", find_input_units);
  module.def("output_units", find_output_units);
  module.def("conditioned", find_conditioned);
  module.def("least_eigenvalue", find_least_eigenvalue);
  module.attr("VERDICT_TOLERANCE") = kVerdictTolerance;
}

}  // namespace dissipa::bindings
