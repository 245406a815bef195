#include "model/realization.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/decompositions.hpp"
#include "model/triangular_form.hpp"

namespace dissipa {
namespace {

System companion(const Ratio& ratio) {
  const Index order = ratio.denominator.size() - 1;
  const Vector denominator = ratio.denominator / ratio.denominator(0);
  Vector numerator = Vector::Zero(order + 1);
  numerator.tail(ratio.numerator.size()) = ratio.numerator / ratio.denominator(0);
  System system = static_gain(numerator.head(1));
  if (order == 0 || largest(numerator) == 0) return system;
  system.a = Matrix::Zero(order, order);
  system.a.row(0) = -denominator.tail(order);
  system.a.diagonal(-1).setOnes();
  system.b = Matrix::Identity(order, 1);
  system.c = (numerator - numerator(0) * denominator).tail(order).transpose();
  return system;
}

// Square roots of a Gramian, with its small eigenvalues lifted.
Matrix lifted_root(const Matrix& gramian, double floor) {
  const SymmetricEigen eigen = symmetric_eigen(gramian);
  const double least = std::max(floor * largest(eigen.values), 1e-300);
  return eigen.vectors * eigen.values.cwiseMax(least).cwiseSqrt().asDiagonal();
}

constexpr int kLongMemory = 24;  // Doublings: 2^24 samples stand for "for ever" in a fitted model.
constexpr int kLongestMemory = 40;  // The same for any pole that counts as stable.

Balancing balancing_over(const System& system, double floor, int doublings) {
  const Matrix reach = lifted_root(gramian(system.a, system.b, doublings), floor);
  const Matrix sight =
      lifted_root(gramian(system.a.transpose(), system.c.transpose(), doublings), floor);
  const Svd hankel = svd(transposed_times(sight, reach));
  const Matrix right =
      times(reach, hankel.right) * hankel.values.cwiseSqrt().cwiseInverse().asDiagonal();
  return {solve(right, identity(system.order())), right};
}

}  // namespace

Reach reachable_states(const Matrix& a, const Matrix& b, double tolerance) {
  Reach reach{Matrix(a.rows(), 0), 0};
  if (a.rows() == 0) return reach;
  Matrix fresh = b;
  for (auto column : fresh.colwise()) column.stableNormalize();
  double threshold = tolerance;
  while (reach.basis.cols() < a.rows()) {
    for (int pass = 0; pass < 2; ++pass) {
      fresh -= times(reach.basis, transposed_times(reach.basis, fresh));
    }
    const Svd directions = svd(fresh);
    const Index count =
        std::min((directions.values.array() > threshold).count(), a.rows() - reach.basis.cols());
    if (count == 0) break;
    Matrix found = directions.left.leftCols(count);
    found -= times(reach.basis, transposed_times(reach.basis, found));
    reach.basis = side_by_side(reach.basis, found);
    ++reach.steps;
    fresh = times(a, found);
    threshold = tolerance * largest(a);
  }
  return reach;
}

System minimal(const System& system, double tolerance) {
  const double memory = memory_of(eigenvalues(system.a));
  const Units units = channel_units(system, memory);
  System reduced = with_scaled_states(in_units(system, units), memory);
  for (int side = 0; side < 2; ++side) {
    const Matrix basis = reachable_states(reduced.a, reduced.b, tolerance).basis;
    if (basis.cols() < reduced.order()) reduced = projected(reduced, basis.transpose(), basis);
    reduced = transposed(reduced);
  }
  return reduced.order() < system.order() ? in_units(reduced, units.inverse()) : system;
}

Index lag_of(const System& system) {
  return reachable_states(system.a.transpose(), system.c.transpose(), 1e-9).steps;
}

Matrix gramian(const Matrix& a, const Matrix& b, int doublings) {
  Matrix sum = times_transposed(b, b);
  Matrix step = a;
  for (int k = 0; k < doublings && largest(step) > 1e-9; ++k) {
    sum += times_transposed(times(step, sum), step);
    step = times(step, step);
  }
  return symmetric_part(sum);
}

Balancing balancing(const System& system, double floor) {
  return balancing_over(system, floor, kLongMemory);
}

System well_conditioned(const System& system, double horizon) {
  const auto doublings = static_cast<int>(std::min(
      std::ceil(std::log2(std::max(horizon, real(system.order() + 1)))), real(kLongestMemory)));
  // In a balanced state the two traces below are equal but for a factor of at most the order.
  System current = system;
  for (int pass = 0; pass < 3 && system.order() > 1; ++pass) {
    const Matrix reach = gramian(current.a, current.b, doublings);
    const Matrix sight = gramian(current.a.transpose(), current.c.transpose(), doublings);
    const double apart = reach.trace() * sight.trace();
    const double together = reach.cwiseProduct(sight).sum();
    if (apart <= 1e4 * together) break;
    const Balancing change = balancing_over(current, 1e-12, doublings);
    const System balanced = apart > 1e8 * together ? in_basis(current, change.right)
                                                   : projected(current, change.left, change.right);
    if (!packed(balanced).allFinite()) break;
    current = balanced;
  }
  return current;
}

Result<System> realize(const std::vector<Ratio>& entries, Index outputs, Index inputs) {
  Index order = 0;
  for (const Ratio& ratio : entries) {
    if (ratio.denominator.size() == 0 || ratio.denominator(0) == 0 ||
        ratio.numerator.size() > ratio.denominator.size()) {
      return model_error(
          "The transfer function is improper or has a zero denominator. Give a denominator whose "
          "degree is at least the numerator's.");
    }
    order += ratio.denominator.size() - 1;
  }
  if (order > 2 * kMaxLoopOrder) {
    return model_error(
        "The denominators' degrees add up to %td, past the limit of %td. Give a state-space model.",
        order, 2 * kMaxLoopOrder);
  }
  System whole{Matrix::Zero(order, order), Matrix::Zero(order, inputs),
               Matrix::Zero(outputs, order), Matrix::Zero(outputs, inputs)};
  Index used = 0;
  for (Index k = 0; k < outputs * inputs; ++k) {
    const System entry = companion(entries[k]);
    const Index size = entry.order();
    whole.a.block(used, used, size, size) = entry.a;
    whole.b.block(used, k % inputs, size, 1) = entry.b;
    whole.c.block(k / inputs, used, 1, size) = entry.c;
    whole.d(k / inputs, k % inputs) = entry.d(0, 0);
    used += size;
  }
  const Matrix keep = Matrix::Identity(order, used);
  whole = projected(whole, keep.transpose(), keep);
  // A factor that the user wrote above and below one line is theirs to keep; one that entries
  // share is an artefact of realising them apart.
  if (outputs * inputs > 1 && packed(whole).allFinite()) whole = minimal(whole, 1e-11);
  if (auto failure = check(whole, "the transfer function")) return *failure;
  return whole;
}

}  // namespace dissipa
