#include "robust/bound.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "robust/members.hpp"
#include "robust/multipliers.hpp"

namespace dissipa {
namespace {

constexpr std::size_t kMostPorts = 16;

double gain_from(double margin) { return std::sqrt(std::max(-margin, 0.0)); }

}  // namespace

Result<FamilyAnswer> bound_of(const Network& network, const std::vector<Unknown>& unknowns,
                              const std::optional<Supply>& asked, double horizon,
                              double confidence) {
  const Supply supply = asked.value_or(Supply::output_energy(network.inputs(), network.outputs()));
  if (auto failure = check(supply, network.system())) return *failure;
  if (auto failure = check_horizon(horizon)) return *failure;
  const auto loop = opened(network, unknowns);
  if (!loop) return loop.error();
  if (loop->ports.size() > kMostPorts) {
    return model_error(
        "The loop has %zu sectors and uncertain blocks, counting each channel of a sector, past "
        "the limit of %zu. Join some into one Uncertain block.",
        loop->ports.size(), kMostPorts);
  }
  const bool certain = loop->ports.empty();
  auto bound = certain ? margin(network, supply, horizon, confidence)
                       : guaranteed_margin(*loop, supply, horizon, confidence);
  if (!bound) return bound.error();
  const auto margin_with = [&](const std::vector<System>& members) -> Result<Answer> {
    const auto linear = with_members(network, unknowns, members);
    if (!linear) return linear.error();
    return margin(*linear, supply, horizon, confidence);
  };
  std::vector<System> members = worst_members(network, unknowns, *loop, [&](const ClosedLoop& one) {
    return least_supply(one, supply, horizon, horizon == kInfinity ? kRoughAccuracy : kFullAccuracy)
        .value;
  });
  auto worst = margin_with(members);
  if (!worst) return worst.error();

  if (!certain && (worst->stable == false || !is_robustly_stable(*loop, confidence))) {
    const auto least_stable =
        worst_members(network, unknowns, *loop, [](const ClosedLoop& one) { return -one.radius; });
    auto other = margin_with(least_stable);
    const bool unstable = worst->stable == false || (other && other->stable == false);
    if (other && (other->value <= worst->value || (horizon == kInfinity && other->stable == false)))
      std::tie(members, worst) = std::pair(least_stable, std::move(other));
    bound->stable = unstable ? Verdict(false) : Verdict();
    bound->warnings.push_back(
        unstable
            ? Note{NoteCode::kUnstable, "A linear member of the family makes the loop unstable."}
            : Note{NoteCode::kStabilityUnproved,
                   "The multipliers do not prove every member stable, and no unstable linear one "
                   "was found. Constant multipliers also allow for gains that vary in time, so the "
                   "loop may be stable all the same. A narrower sector or a smaller bound may "
                   "prove it."});
    if (horizon == kInfinity) bound->holds.reset();
    // With noise, the estimate may be proved stable where the end of its interval is not.
    if (horizon == kInfinity && (unstable || !bound->interval)) bound->value = -kInfinity;
    if (bound->interval && bound->value == -kInfinity) bound->interval->low = -kInfinity;
  }
  if (interrupted()) return interruption();
  bound->value = std::min(bound->value, worst->value);  // They meet but for rounding, if at all.
  if (worst->holds == false) bound->holds = false;
  if (!asked) {
    bound->value = gain_from(bound->value);
    if (auto& ends = bound->interval) ends = Interval{gain_from(ends->high), gain_from(ends->low)};
  }
  return FamilyAnswer{std::move(*bound), std::move(members)};
}

}  // namespace dissipa
