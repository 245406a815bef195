#include "dissipativity/doubling.hpp"

#include <cmath>

#include "base/interrupt.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

// root root' = g for a semidefinite g; returns the rank. A pivot is chosen by the share of its
// diagonal entry that is left, so that the states' scales do not matter.
Index pivoted_root(const Matrix& g, Matrix& root, Vector& remaining) {
  const Index size = g.rows();
  remaining = g.diagonal();
  for (Index rank = 0; rank < size; ++rank) {
    Index pivot = -1;
    double share = 4 * real(size) * kEpsilon;
    for (Index i = 0; i < size; ++i) {
      if (remaining(i) > share * g(i, i) && remaining(i) > 0)
        std::tie(pivot, share) = std::pair(i, remaining(i) / g(i, i));
    }
    if (pivot < 0) return rank;
    auto column = root.middleCols(rank, 1);
    column = g.col(pivot);
    multiply_transposed_into(column, root.leftCols(rank), root.block(pivot, 0, 1, rank), -1, 1);
    column *= 1 / std::sqrt(remaining(pivot));
    remaining -= column.cwiseAbs2();
    remaining(pivot) = 0;
  }
  return size;
}

// Replaces x by x l^-T, where l l' = m; m is overwritten. False unless m is positive definite.
bool divide_by_root(MutableView m, MutableView x) {
  for (Index k = 0; k < m.rows(); ++k) {
    const Index rest = m.rows() - k;
    multiply_transposed_into(m.block(k, k, rest, 1), m.block(k, 0, rest, k), m.block(k, 0, 1, k),
                             -1, 1);
    if (!(m(k, k) > 0 && m(k, k) < kInfinity)) return false;
    const double inverse = 1 / std::sqrt(m(k, k));
    m.col(k).tail(rest) *= inverse;
    multiply_transposed_into(x.middleCols(k, 1), x.leftCols(k), m.block(k, 0, 1, k), -inverse,
                             inverse);
  }
  return true;
}

}  // namespace

Doubling::Doubling(Stage stage)
    : stage_(std::move(stage)),
      single_{stage_.a, stage_.a, stage_.a},
      current_(single_),
      next_(single_),
      root_(stage_.a),
      coupling_(stage_.a),
      left_(stage_.a),
      right_(stage_.a),
      product_(stage_.a),
      transposed_(stage_.a),
      remaining_(stage_.a.rows()) {}

bool Doubling::start(double level) {
  Matrix weight = stage_.input;
  weight.diagonal().array() -= level;
  Matrix both = stacked(stage_.b, stage_.cross);
  if (!divide_by_root(weight, both)) return false;
  const auto b = both.topRows(stage_.a.rows());
  const auto cross = both.bottomRows(stage_.a.rows());
  single_.a = stage_.a;
  single_.h = stage_.state;
  multiply_transposed_into(single_.a, b, cross, -1, 1);
  multiply_transposed_into(single_.g, b, b);
  multiply_transposed_into(single_.h, cross, cross, -1, 1);
  return true;
}

// Leaves f in root_ and I + f' h f in coupling_; returns the rank of f.
Index Doubling::couple(const Segment& first, const Segment& second) {
  const Index rank = pivoted_root(first.g, root_, remaining_);
  transposed_.topRows(rank) = root_.leftCols(rank).transpose();
  multiply_into(left_.leftCols(rank), second.h, root_.leftCols(rank));
  multiply_into(coupling_.topLeftCorner(rank, rank), transposed_.topRows(rank),
                left_.leftCols(rank));
  coupling_.diagonal().head(rank).array() += 1;
  return rank;
}

bool Doubling::join(const Segment& first, const Segment& second, Segment& both) {
  const Index rank = couple(first, second);
  auto z = root_.leftCols(rank);  // Becomes the root of e g1.
  if (!divide_by_root(coupling_.topLeftCorner(rank, rank), z)) return false;

  transposed_ = first.a.transpose();
  multiply_into(left_.leftCols(rank), second.h, z);
  multiply_into(right_.leftCols(rank), transposed_, left_.leftCols(rank));
  product_ = first.a;
  multiply_transposed_into(product_, z, right_.leftCols(rank), -1, 1);  // e a1
  multiply_into(both.a, second.a, product_);

  multiply_into(left_.leftCols(rank), second.a, z);
  both.g = second.g;
  multiply_transposed_into(both.g, left_.leftCols(rank), left_.leftCols(rank), 1, 1);

  multiply_into(left_, second.h, product_);
  multiply_into(right_, transposed_, left_);
  both.h = first.h + 0.5 * (right_ + right_.transpose());
  return std::isfinite(both.g.trace() + both.h.trace());
}

Outcome Doubling::test(double level, std::uint64_t horizon) {
  if (!start(level)) return {false, kUnknown, 1};
  current_ = single_;
  const std::uint64_t half = horizon / 2;
  unsigned bit = 0;
  while ((half >> bit) > 1) ++bit;
  // Once the transition has died out, longer segments have the same g and h.
  while (bit-- > 0 && largest(current_.a) > 1e-12) {
    const Outcome failed{false, kUnknown, static_cast<double>(half >> bit)};
    if (interrupted() || !join(current_, current_, next_)) return failed;
    if (((half >> bit) & 1U) == 0) {
      std::swap(current_, next_);
    } else if (!join(single_, next_, current_)) {
      return failed;
    }
  }
  if (horizon % 2 == 1 && !join(single_, current_, next_))
    return {false, kUnknown, static_cast<double>(half + 1)};
  const Index rank = couple(current_, horizon % 2 == 1 ? next_ : current_);
  const double slack = least_eigenvalue(coupling_.topLeftCorner(rank, rank));
  return {slack > 0, std::isfinite(slack) ? slack : kUnknown, static_cast<double>(horizon)};
}

}  // namespace dissipa
