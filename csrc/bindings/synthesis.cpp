#include "bindings/convert.hpp"
#include "synthesis/tuning.hpp"

namespace dissipa::bindings {
namespace {

py::tuple tuned(const Network& plant, const std::string& name, Index order, py::handle start,
                py::handle ws, py::handle wu, py::handle wt, double horizon, std::uint64_t seed) {
  const Family family =
      name == "pi" ? Family::kPlainPi : (name == "pid" ? Family::kFilteredPid : Family::kFree);
  const Tuning tuning{family,
                      order,
                      to_optional_system(start),
                      {to_optional_system(ws), to_optional_system(wu), to_optional_system(wt)},
                      horizon,
                      seed};
  return from_system(checked(released([&] { return tune(plant, tuning); })));
}

}  // namespace

void bind_synthesis(py::module_& module) { module.def("tune", tuned); }

}  // namespace dissipa::bindings
