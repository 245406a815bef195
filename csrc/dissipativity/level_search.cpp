#include "dissipativity/level_search.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/interrupt.hpp"

namespace dissipa {
namespace {

struct Point {
  double level = kUnknown;
  double value = kUnknown;
};

// Keeps the levels that are known to hold and to fail, and proposes the next one.
class Bracket {
 public:
  Bracket(const LevelTest& level_test, const LevelSearch& search)
      : test_(level_test), search_(search), high_(search.ceiling) {}

  double tolerance(double level) const {
    return search_.tolerance * (std::abs(level) + search_.scale);
  }
  bool closed() const { return low_ > -kInfinity && high_ - low_ <= tolerance(high_); }
  bool has_low() const { return low_ > -kInfinity; }
  double high() const { return high_; }

  void test(double level) {
    const Outcome outcome = test_(level);
    (outcome.holds ? low_ : high_) = level;
    if (!outcome.holds) reached_ = outcome.length / static_cast<double>(search_.horizon);
    fresh_ = outcome.slack < 1;
    if (!fresh_) return;
    // The slack has a pole where a half fails. This form of it is nearly linear in the level.
    points_ = {Point{level, outcome.slack / (1 - outcome.slack)}, points_[0], points_[1]};
  }

  // The next level between `floor` and the lowest one that failed.
  double proposal(double floor) {
    const double low = std::max(low_, floor);
    const double step = 0.9 * tolerance(high_);
    double level = interpolated();
    const bool converging = std::abs(level - points_[0].level) < moves_[1] / 2;
    if (!(fresh_ && converging && level > low - step && level < high_ + step)) level = divided(low);
    moves_ = {std::max(std::abs(level - points_[0].level), step / 8), moves_[0]};
    if (!std::isfinite(moves_[0])) moves_[0] = kInfinity;
    if (high_ - low <= 2 * step) return has_low() ? (low + high_) / 2 : std::min(low, high_ - step);
    return std::clamp(level, low + step, high_ - step);
  }

  double answer() const {
    const double level = interpolated();
    return level >= low_ && level <= high_
               ? level
               : (high_ == search_.ceiling ? high_ : (low_ + high_) / 2);
  }

 private:
  // Inverse interpolation through the last points that have a value.
  double interpolated() const {
    const auto& [p, q, r] = points_;
    if (std::isnan(q.level))
      return p.level + (p.level - search_.anchor) * std::clamp(2 * p.value, -0.5, 1.0);
    const double slope = (p.level - q.level) / (p.value - q.value);
    const double secant = p.level - slope * p.value;
    const double bend = (slope - (q.level - r.level) / (q.value - r.value)) / (p.value - r.value);
    const double correction = bend * p.value * q.value;
    return std::abs(correction) < std::abs(secant - p.level) ? secant + correction : secant;
  }

  double divided(double low) const {
    // Above its limit a level falls as 1 / horizon^2, so where a test failed tells how far off it
    // was. Long before that, it is a tiny part of the limit, and is measured from the ceiling.
    if (low >= search_.anchor && low - search_.anchor < search_.ceiling - low) {
      const double near = low - search_.anchor;
      const double far = high_ - search_.anchor;
      return search_.anchor + (near > 0 ? std::sqrt(near) * std::sqrt(far)
                                        : far * std::clamp(reached_ * reached_, 1e-6, 0.5));
    }
    const double near = search_.ceiling - high_ + search_.scale;
    const double far = search_.ceiling - low + search_.scale;
    return far > 4 * near ? search_.ceiling + search_.scale - std::sqrt(near) * std::sqrt(far)
                          : (low + high_) / 2;
  }

  const LevelTest& test_;
  const LevelSearch& search_;
  double low_ = -kInfinity, high_;
  double reached_ = 1;  // The share of the horizon at which the last failure came.
  std::array<Point, 3> points_{};
  std::array<double, 2> moves_{kInfinity, kInfinity};
  bool fresh_ = false;
};

}  // namespace

double turning_level(const LevelTest& test, const LevelSearch& search) {
  Bracket bracket(test, search);
  constexpr int kMostTests = 400;
  int tests = 0;
  if (search.anchor < search.ceiling) {
    if (search.guess > search.anchor && search.guess < search.ceiling) bracket.test(search.guess);
    while (!bracket.has_low() && bracket.high() > search.anchor && ++tests < kMostTests &&
           !interrupted()) {
      bracket.test(bracket.proposal(search.anchor));
    }
  }
  // Without an anchor that holds, step down ever faster.
  double step = std::isnan(search.anchor) ? search.scale : 0.9 * bracket.tolerance(bracket.high());
  for (double growth = 4; !bracket.has_low() && !interrupted(); step *= growth) {
    constexpr double kLowest = -1e300;
    if (bracket.high() <= kLowest) return -kInfinity;
    bracket.test(std::max(bracket.high() - step, kLowest));
    growth = step > 100 * search.scale ? growth * growth : 8;
  }
  while (!bracket.closed() && ++tests < kMostTests && !interrupted())
    bracket.test(bracket.proposal(-kInfinity));
  return bracket.closed() ? bracket.answer() : kUnknown;
}

}  // namespace dissipa
