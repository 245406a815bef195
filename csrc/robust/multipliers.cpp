#include "robust/multipliers.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "dissipativity/measures.hpp"
#include "model/descent.hpp"

namespace dissipa {
namespace {

// The energy of p costs this many times less than that of w.
constexpr double kFree = 1e8;
// A margin that is this many times the assumed size is one of those ports' making.
constexpr double kOutOfScale = 100;

Vector by_channel(const Opened& loop, const Vector& of_ports) {
  Vector values(loop.channels);
  for (std::size_t k = 0; k < loop.ports.size(); ++k)
    values.segment(loop.ports[k].first, loop.ports[k].size)
        .setConstant(of_ports(static_cast<Index>(k)));
  return values;
}

Iterate lowest_of(const std::function<double(const Vector&)>& function, Vector start,
                  double enough) {
  constexpr double kStep = 1e-5;
  constexpr double kFarthest =
      60;  // A multiplier that is best at 0 or infinity has arrived by then.
  constexpr int kIterations = 60;
  // A descent that stalls at a kink goes on from a fresh start beside it.
  constexpr int kRestarts = 4;
  constexpr double kAside = 0.03;
  const Vector first = start;
  const Objective objective = [&](const Vector& point, double ceiling) {
    if (largest(point - first) > kFarthest) return Sloped{};
    Sloped here{function(point), Vector(point.size())};
    parallel_for(here.value < ceiling ? point.size() : 0, [&](Index k) {
      const Vector step = kStep * Vector::Unit(point.size(), k);
      here.gradient(k) = (function(point + step) - function(point - step)) / (2 * kStep);
    });
    return here;
  };
  Iterate best{std::move(start)};
  for (int k = 0; k < kRestarts && best.value > enough; ++k) {
    const Vector aside = Vector::NullaryExpr(first.size(), [&](Index i) {
      return k > 0 ? kAside * std::sin(real((i + 1) * (i + k))) : 0;
    });
    Iterate found = descend(objective, best.point + aside, Vector::Constant(first.size(), 5),
                            kIterations, enough);
    const bool gains = found.value < best.value - kStep * kStep * kIterations;
    if (found.value < best.value) best = std::move(found);
    if (!gains) break;
  }
  return best;
}

// The opened loop, ready for many evaluations in other units.
class Scaled {
 public:
  explicit Scaled(const Opened& loop)
      : loop_(loop), closed_(loop.network.system(), loop.network.essential_states()) {}

  const ClosedLoop& closed() const { return closed_; }

  // p = inputs p', and q' = outputs q. The other channels stay as they are.
  Units units(const Vector& inputs, const Vector& outputs) const {
    Units all{Vector::Ones(loop_.network.inputs()), Vector::Ones(loop_.network.outputs())};
    all.inputs.head(loop_.channels) = by_channel(loop_, inputs);
    all.outputs.head(loop_.channels) = by_channel(loop_, outputs);
    return all;
  }

  ClosedLoop in(const Units& units) const {
    ClosedLoop scaled = closed_;
    scaled.system = in_units(closed_.system, units);
    return scaled;
  }

 private:
  const Opened& loop_;
  ClosedLoop closed_;
};

// Logarithms of the scales under which each port's q is as large as the effects of its p: a start
// that follows the units. w and z count as one more port, with z weighted by `of_z`.
Vector even_scales(const Opened& loop, const Matrix& sizes, const Vector& of_z) {
  constexpr int kSweeps = 20;
  const Index count = static_cast<Index>(loop.ports.size());
  Vector scales = Vector::Ones(count);
  for (int sweep = 0; sweep < kSweeps * count; ++sweep) {
    const Port port = loop.ports[sweep % count];
    const Vector channels = by_channel(loop, scales);
    const Vector rows = stacked(channels, of_z);
    const Vector columns =
        stacked(channels.cwiseInverse(),
                Vector::Constant(sizes.cols() - loop.channels, of_z.any() ? 1 : 0));
    Matrix scaled = rows.asDiagonal() * sizes * columns.asDiagonal();
    scaled.block(port.first, port.first, port.size, port.size).setZero();
    const double ratio = scaled.middleCols(port.first, port.size).norm() /
                         scaled.middleRows(port.first, port.size).norm();
    if (ratio > 0 && std::isfinite(ratio)) scales(sweep % count) *= std::sqrt(ratio);
  }
  return scales.array().log();
}

}  // namespace

Result<Answer> guaranteed_margin(const Opened& loop, const Supply& supply, double horizon,
                                 double confidence) {
  const Scaled scaled(loop);
  const System& whole = scaled.closed().system;
  const Index w = whole.inputs() - loop.channels;
  const Index z = whole.outputs() - loop.channels;
  const Matrix sizes = response_sizes(whole, std::min(horizon, scaled.closed().memory));
  // The size of z under w, directly or through the ports, and from it that of the supply's terms.
  const Vector reach =
      (sizes.bottomRightCorner(z, w) +
       times(sizes.bottomLeftCorner(z, loop.channels), sizes.topRightCorner(loop.channels, w)))
          .rowwise()
          .maxCoeff();
  const Vector weights =
      supply.s.cwiseAbs().colwise().sum().transpose() + times(supply.r.cwiseAbs(), reach);
  double size =
      std::max({weights.dot(reach), std::abs(least_eigenvalue(supply.q)) / kOutOfScale, 1e-150});

  // A port with the multiplier size * exp(2 x) has q' = exp(x) q.
  const auto units_at = [&](const Vector& x) {
    return scaled.units(std::sqrt(kFree) * (-x).array().exp(), x.array().exp());
  };
  double slack = 0;
  const auto supply_of_size = [&] {
    const Matrix one = size * identity(loop.channels);
    return Supply{block_diagonal((kFree - slack) * one, supply.q),
                  block_diagonal(0 * one, supply.s), block_diagonal(-one, supply.r)};
  };
  const auto margin_at = [&](const Vector& x) {
    return least_supply(scaled.in(units_at(x)), supply_of_size(), horizon).value;
  };
  const double idle = least_eigenvalue(supply.q);  // The margin of a loop that does nothing.
  const auto cost = [&](const Vector& x) {
    const double value = margin_at(x);
    return std::isnan(value) ? kInfinity : std::asinh((idle - value) / size + 1);
  };
  Iterate best{even_scales(loop, sizes, weights / size)};
  double found = -kInfinity;
  // Where no multipliers do, the margin grows with the size, pass after pass.
  constexpr int kMostSizes = 3;
  for (int pass = 0; pass < kMostSizes && !interrupted(); ++pass) {
    best = lowest_of(cost, best.point, -kInfinity);
    const double value = margin_at(best.point);
    if (!std::isfinite(value)) break;
    if (std::abs(value) <= kOutOfScale * size) {
      found = value;
      break;
    }
    if (pass + 1 == kMostSizes) break;
    best.point.array() -= std::log(std::abs(value) / size) / 2;
    size = std::abs(value);
  }
  if (interrupted()) return interruption();

  // A negative margin is also granted for the energy of p, as if the ports' gains were a little
  // below 1. That is taken back here, and undoes the bound of a family on the edge of stability.
  constexpr double kZero = 1e-6;  // The search leaves a margin of zero this far to either side.
  if (std::isfinite(found)) slack = 2 * std::max(-found / size, 0.0);
  const Units units = units_at(best.point);
  const auto network = rewired(loop.network, units.inputs.asDiagonal(), units.outputs.asDiagonal());
  if (!network) return network.error();
  auto answer = margin(*network, supply_of_size(), horizon, confidence);
  if (!answer) return answer;
  const auto unbounded = [&](double& value) {
    if (value < -kOutOfScale * kOutOfScale * size) value = -kInfinity;
  };
  if (!std::isfinite(found) || answer->value < -(slack + kZero) * size) answer->value = -kInfinity;
  if (answer->interval) {
    answer->interval->low = std::min(answer->interval->low, answer->value);
    unbounded(answer->interval->low);
    unbounded(answer->interval->high);
  }
  answer->holds.reset();
  if ((answer->interval ? answer->interval->low : answer->value) >= -kZero * size &&
      !has_any(answer->warnings, {NoteCode::kFigureContradicted}))
    answer->holds = true;
  return answer;
}

bool is_robustly_stable(const Opened& loop, double confidence) {
  const Index size = loop.channels;
  const auto ports = rewired(loop.network, identity(loop.network.inputs()).leftCols(size),
                             identity(loop.network.outputs()).topRows(size));
  if (!ports) return false;
  const Opened alone{*ports, loop.ports, size};
  const Scaled scaled(alone);
  if (!scaled.closed().stable()) return false;
  const auto units_at = [&](const Vector& x) {
    return scaled.units((-x).array().exp(), x.array().exp());
  };
  const auto gain = [&](const Vector& x) {
    return gain_of(scaled.in(units_at(x)), kInfinity, kFullAccuracy).value;
  };
  constexpr double kPlainlyStable = 0.1;
  Vector best =
      even_scales(alone, response_sizes(scaled.closed().system, scaled.closed().memory), Vector());
  if (loop.ports.size() > 1) best = lowest_of(gain, best, kPlainlyStable).point;
  const Units units = units_at(best);
  const auto network = rewired(*ports, units.inputs.asDiagonal(), units.outputs.asDiagonal());
  if (!network) return false;
  const auto peak = l2_gain(*network, kInfinity, confidence);
  // A sector that ends on the edge of stability gives 1, which rounding must not turn into a proof.
  constexpr double kBelowOne = 1 - 1e-7;
  return peak && peak->stable == true &&
         (peak->interval ? peak->interval->high : peak->value) < kBelowOne;
}

}  // namespace dissipa
