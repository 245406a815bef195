#include "bindings/convert.hpp"
#include "synthesis/tuning.hpp"

namespace dissipa::bindings {
namespace {

py::dict tuned(const std::vector<Network>& plants, const std::string& name, Index order,
               py::handle start, const py::sequence& weights, double horizon, std::uint64_t seed,
               double max_sensitivity, double max_noise_gain, bool usual_noise_limit, bool diagonal,
               double confidence) {
  const Family family =
      name == "pi" ? Family::kPlainPi : (name == "pid" ? Family::kFilteredPid : Family::kFree);
  const Tuning tuning{family,
                      order,
                      to_optional_system(start),
                      {to_optional_system(weights[0]), to_optional_system(weights[1]),
                       to_optional_system(weights[2])},
                      horizon,
                      seed,
                      {max_sensitivity, max_noise_gain},
                      usual_noise_limit,
                      diagonal,
                      confidence};
  const Tuned found = checked(released([&] { return tune(plants, tuning); }));
  py::dict fields;
  fields["controller"] = from_system(found.controller);
  fields["gains"] = py::none();
  if (const auto& gains = found.gains) {
    fields["gains"] = py::make_tuple(from_matrix(gains->kp), from_matrix(gains->ki),
                                     from_matrix(gains->kd), gains->filter_time);
  }
  fields["noise_gain"] = found.noise_gain;
  fields["noise_limit"] = found.noise_limit;
  fields["noisy"] = found.noisy;
  fields["held_back"] = found.held_back;
  fields["warnings"] = from_notes(found.warnings);
  fields["assumptions"] = from_notes(found.assumptions);
  return fields;
}

}  // namespace

void bind_synthesis(py::module_& module) { module.def("tune", tuned); }

}  // namespace dissipa::bindings
