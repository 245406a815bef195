#include "model/delays.hpp"

#include <cmath>

#include "linalg/decompositions.hpp"
#include "linalg/real_form.hpp"

namespace dissipa {

std::optional<TappedSystem> TappedSystem::of(const System& system) {
  const Index order = system.order();
  const auto worthwhile = [&](Index kept) { return 8 * (kept * kept * kept + 64) < order * order; };
  if (!worthwhile(0)) return {};
  // A link only copies another state.
  constexpr Index kNoLink = -1;
  std::vector<Index> sources(order, kNoLink);
  std::vector<Index> places(order);
  std::vector<Index> kept;
  for (Index k = 0; k < order; ++k) {
    if ((system.a.row(k).array() != 0).count() == 1 && system.a(k, k) == 0 &&
        !system.b.row(k).any()) {
      system.a.row(k).cwiseAbs().maxCoeff(&sources[k]);
    } else {
      places[k] = static_cast<Index>(kept.size());
      kept.push_back(k);
    }
  }
  if (!worthwhile(static_cast<Index>(kept.size()))) return {};
  TappedSystem delayed;
  delayed.kept_ = {system.a(kept, kept), system.b(kept, Eigen::all), system.c(Eigen::all, kept),
                   system.d};
  for (Index k = 0; k < order; ++k) {
    if (sources[k] == kNoLink) continue;
    Tap tap{k, 0, stacked(Vector(system.a(kept, k)), system.c.col(k))};
    if (!tap.column.any()) continue;
    for (; sources[tap.state] != kNoLink; tap.state = sources[tap.state]) {
      if (++tap.delay > order) return {};  // A ring of links.
      tap.column *= system.a(tap.state, sources[tap.state]);
    }
    tap.state = places[tap.state];
    delayed.taps_.push_back(std::move(tap));
  }
  return delayed;
}

ComplexMatrix TappedSystem::at(Complex point) const {
  const Index order = kept_.order();
  ComplexMatrix both = stacked(kept_.a, kept_.c).cast<Complex>();
  for (const Tap& tap : taps_)
    both.col(tap.state) += std::exp(-real(tap.delay) * std::log(point)) * tap.column;
  both.topRows(order).diagonal().array() -= point;
  const Matrix parts = solve(real_form(-both.topRows(order)), stacked(kept_.b, 0 * kept_.b));
  const ComplexMatrix states = parts.topRows(order) + Complex(0, 1) * parts.bottomRows(order);
  return both.bottomRows(kept_.outputs()).lazyProduct(states) + kept_.d;
}

}  // namespace dissipa
