// Choices of state: minimal ones, and well-scaled ones.
#pragma once

#include <vector>

#include "model/sizes.hpp"

namespace dissipa {

// An orthonormal basis of the states that b reaches through a, and the number of steps it takes.
// A direction is new if it exceeds `tolerance`, relative to b's columns at first and then to a.
struct Reach {
  Matrix basis;
  Index steps = 0;
};
Reach reachable_states(const Matrix& a, const Matrix& b, double tolerance);

// Without the states that the input cannot reach or the output cannot see. A system that has none
// comes back as it is.
System minimal(const System& system, double tolerance);

// The observability index: the number of samples that fix the state.
Index lag_of(const System& system);

// The sum of a^k b b' a'^k over k < 2^doublings.
Matrix gramian(const Matrix& a, const Matrix& b, int doublings);

// Balanced coordinates left * x of a system that does not grow: the states in the order of their
// Hankel singular values. Those below `floor` times the largest are lifted to it, so that left and
// right stay invertible.
struct Balancing {
  Matrix left, right;
};
Balancing balancing(const System& system, double floor);

// A system that does not grow, in a state where quadratic forms over this horizon lose few digits:
// balanced if it is far from it.
System well_conditioned(const System& system, double horizon);

// A transfer matrix, entry by entry and row by row, in descending powers.
struct Ratio {
  Vector numerator, denominator;
};
Result<System> realize(const std::vector<Ratio>& entries, Index outputs, Index inputs);

}  // namespace dissipa
