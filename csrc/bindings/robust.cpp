#include "bindings/convert.hpp"
#include "robust/bound.hpp"
#include "robust/disk.hpp"

namespace dissipa::bindings {
namespace {

py::tuple find_bound(const Network& network,
                     const std::vector<std::tuple<Index, double, bool>>& blocks,
                     const std::optional<py::sequence>& parts, double horizon, double confidence) {
  std::vector<Unknown> unknowns;
  for (const auto& [block, radius, memoryless] : blocks)
    unknowns.push_back({block, radius, memoryless});
  const auto supply = parts ? std::optional(to_supply(*parts)) : std::nullopt;
  const FamilyAnswer found =
      checked(released([&] { return bound_of(network, unknowns, supply, horizon, confidence); }));
  py::list members;
  for (const System& member : found.members) members.append(from_system(member));
  return py::make_tuple(from_answer(found.bound), members);
}

py::dict find_disk_margin(const Network& sensitivity, std::optional<Index> channel, bool diagonal,
                          double confidence) {
  return from_answer(checked(
      released([&] { return disk_margin_of(sensitivity, channel, diagonal, confidence); })));
}

}  // namespace

void bind_robust(py::module_& module) {
  module.def("bound", find_bound);
  module.def("disk_margin", find_disk_margin);
}

}  // namespace dissipa::bindings
