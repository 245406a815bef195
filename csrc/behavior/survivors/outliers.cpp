#include "behavior/survivors/outliers.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"

namespace dissipa {
namespace {

constexpr Index kNeighbours = 4;     // On each side, to tell what a sample should be,
constexpr Index kSurroundings = 16;  // and how large the errors are there.

// A model is least sure just after a jump of the input, so its errors there are its own.
bool follows_a_jump(const Lines& lines, const Candidate& candidate, Index sheet, Index t) {
  constexpr double kJump = 8;  // Times the RMS of all moves.
  for (Index j = 0; j < lines.inputs(); ++j) {
    const Vector& u = lines.input(sheet, j, candidate.delays[j]).samples;
    const Index count = u.size() - 1;
    const double usual = (u.tail(count) - u.head(count)).norm() / std::sqrt(real(count));
    const Index first = std::max<Index>(t - 2 * kNeighbours, 0);
    const auto recent = u.segment(first, std::min(t + kNeighbours, count) - first + 1);
    if (largest(recent.tail(recent.size() - 1) - recent.head(recent.size() - 1)) > kJump * usual)
      return true;
  }
  return false;
}

}  // namespace

std::optional<Trials> Outliers::mended(const Lines& lines, const Candidate& candidate,
                                       const std::vector<Matrix>& errors) {
  const std::size_t known = sizes_.size();
  Trials trials = lines.trials();
  for (Index e = 0; e < static_cast<Index>(trials.size()); ++e) {
    for (Index i = 0; i < lines.outputs(); ++i) {
      const Vector own = errors[e].col(i);
      const Vector excess = Vector::NullaryExpr(
          own.size(), [&](Index t) { return own(t) - median_around(own, t, kNeighbours); });
      const Vector sizes = excess.cwiseAbs();
      const double spread = robust_spread(excess);
      auto y = trials[e].y.col(i).tail(own.size());
      const double least = least_spike(y, excess);
      for (Index t = 0; t < own.size(); ++t) {
        const std::tuple<Index, Index, Index> place{e, t + lines.lead(), i};
        if (sizes(t) > std::max(kFarOut * spread, least) && sizes_.count(place) == 0) {
          const double nearby = median_around(sizes, t, kSurroundings) / kNormalQuartile;
          if (sizes(t) > kFarOut * nearby && !follows_a_jump(lines, candidate, e, t))
            sizes_[place] = sizes(t) / std::max({spread, nearby, kEpsilon});
        }
        if (sizes_.count(place) > 0) y(t) -= excess(t);
      }
    }
  }
  if (sizes_.size() == known) return {};
  return trials;
}

std::vector<Outlier> Outliers::found(const Trials& trials) const {
  std::vector<Outlier> outliers;
  for (const auto& [place, size] : sizes_) {
    const Stretch& where = trials[std::get<0>(place)].where;
    const Outlier outlier{size, where.experiment, where.start + std::get<1>(place)};
    if (outliers.empty() || outliers.back().experiment != outlier.experiment ||
        outliers.back().row != outlier.row)
      outliers.push_back(outlier);
  }
  return outliers;
}

}  // namespace dissipa
