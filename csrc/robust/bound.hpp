// What holds for all members of a family, and the linear member that comes nearest to breaking it.
#pragma once

#include "dissipativity/analysis.hpp"
#include "robust/family.hpp"

namespace dissipa {

struct FamilyAnswer {
  // `stable` is true if every member is, and false if a linear one is not. `holds` likewise.
  Answer bound;
  std::vector<System> members;  // One for each unknown.
};

// With a supply, a lower bound on the margin. Without one, an upper bound on the gain.
Result<FamilyAnswer> bound_of(const Network& network, const std::vector<Unknown>& unknowns,
                              const std::optional<Supply>& asked, double horizon,
                              double confidence);

}  // namespace dissipa
