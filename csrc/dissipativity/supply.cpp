#include "dissipativity/supply.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

// Outputs that cancel within s z or r z leave their rounding behind. With this share of their full
// size, a verdict's tolerance still covers it.
constexpr double kCancelledShare = 1e-5;

struct Terms {
  Terms(const System& system, const Supply& supply, double horizon) {
    const Index w = system.inputs();
    const Index z = system.outputs();
    const Matrix taps = stacked(stacked(identity(z), supply.r), supply.s);
    const Matrix sizes = response_sizes(in_series(system, static_gain(taps)), horizon);
    outputs = sizes.topRows(z);
    const Matrix weighted = sizes + kCancelledShare * times(taps.cwiseAbs(), outputs);
    pairs = symmetric_part(supply.q.cwiseAbs() + 2 * weighted.bottomRows(w) +
                           transposed_times(outputs, weighted.middleRows(z, z)));
  }

  Matrix outputs;  // The size of each output under each input.
  Matrix pairs;    // The size of the supply's terms in each product of two inputs.
};

// Small t with t(i) t(j) >= pairs(i, j)^2 or nearly so. It starts from the diagonal, and so follows
// the units of each input; the sweeps are those of Ruiz (2001).
Vector diagonal_bound(const Matrix& pairs) {
  Vector roots = pairs.diagonal().cwiseSqrt();
  const auto demand = [&](Index i) {
    return largest((roots.array() > 0).select(pairs.col(i).array() / roots.array(), 0).matrix());
  };
  for (Index i = 0; i < roots.size(); ++i) {
    if (roots(i) == 0) roots(i) = demand(i) > 0 ? demand(i) : std::sqrt(largest(pairs.col(i)));
  }
  constexpr int kSweeps = 8;  // Each halves the exponent of what is left.
  for (int sweep = 0; sweep < kSweeps && roots.size() > 1; ++sweep) {
    const Vector demands = Vector::NullaryExpr(roots.size(), demand);
    roots = roots.cwiseSqrt().cwiseProduct(demands.cwiseSqrt());
  }
  return roots.cwiseAbs2();
}

}  // namespace

Supply Supply::output_energy(Index inputs, Index outputs) {
  return {Matrix::Zero(inputs, inputs), Matrix::Zero(inputs, outputs), -identity(outputs)};
}

Supply Supply::power(Index channels) {
  return {Matrix::Zero(channels, channels), identity(channels) / 2,
          Matrix::Zero(channels, channels)};
}

Failure check(const Supply& supply, const System& system) {
  const auto& [q, s, r] = supply;
  const Index w = system.inputs();
  const Index z = system.outputs();
  if (q.rows() != w || q.cols() != w || s.rows() != w || s.cols() != z || r.rows() != z ||
      r.cols() != z) {
    return model_error(
        "The supply does not fit a system with %td inputs and %td outputs: Q is %td x %td, S %td x "
        "%td and R %td x %td. Give %td x %td, %td x %td and %td x %td.",
        w, z, q.rows(), q.cols(), s.rows(), s.cols(), r.rows(), r.cols(), w, w, w, z, z, z);
  }
  if (!(q.allFinite() && s.allFinite() && r.allFinite())) {
    return model_error("There is a NaN or an infinity in the supply. Give finite Q, S and R.");
  }
  for (const auto& [matrix, name] : {std::pair(&q, "Q"), std::pair(&r, "R")}) {
    if (largest(*matrix - matrix->transpose()) > 1e-10 * largest(*matrix)) {
      return model_error("%s is not symmetric. Give its symmetric part, (%s + %s') / 2.", name,
                         name, name);
    }
  }
  return {};
}

Failure check_horizon(double horizon) {
  if (horizon == kInfinity ||
      (horizon >= 1 && horizon <= kMaxHorizon && horizon == std::floor(horizon)))
    return {};
  return model_error(
      "The horizon is %g. Give a whole number of samples from 1 to 1e12, or infinity.", horizon);
}

Stage::Stage(const System& system, const Supply& supply)
    : a(system.a),
      b(system.b),
      state(symmetric_part(transposed_times(system.c, times(supply.r, system.c)))),
      cross(transposed_times(system.c, supply.s.transpose() + times(supply.r, system.d))),
      input(symmetric_part(supply.q + 2 * times(supply.s, system.d) +
                           transposed_times(system.d, times(supply.r, system.d)))) {}

Vector supply_terms(const System& system, const Supply& supply, double horizon) {
  return diagonal_bound(Terms(system, supply, horizon).pairs);
}

Vector input_units(const Vector& terms) {
  return (terms.array() > 0).select(terms.array().rsqrt(), 1.0);
}

Vector output_units(const System& system, const Vector& inputs, double horizon) {
  const Vector sizes = (response_sizes(system, horizon) * inputs.asDiagonal()).rowwise().maxCoeff();
  return (sizes.array() > 0).select(sizes, 1.0);
}

Units supply_units(const System& system, const Supply& supply, double horizon) {
  const Terms terms(system, supply, horizon);
  const Vector inputs = diagonal_bound(terms.pairs).unaryExpr([](double size) {
    return 1 / binary_unit(std::sqrt(size));
  });
  const Vector weights = transposed_times(supply.s.cwiseAbs(), inputs) +
                         times(supply.r.cwiseAbs(), terms.outputs, inputs);
  // An output that the supply ignores still has to be followed, as one of size 1.
  const Vector sizes = times(terms.outputs, inputs);
  return {inputs, Vector::NullaryExpr(weights.size(), [&](Index i) {
            return weights(i) > 0 ? binary_unit(weights(i)) : 1 / binary_unit(sizes(i));
          })};
}

}  // namespace dissipa
