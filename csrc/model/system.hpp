// Discrete state-space systems: x(t + 1) = a x(t) + b u(t), y(t) = c x(t) + d u(t).
// Inside the core a signal has one column a sample.
#pragma once

#include <vector>

#include "base/result.hpp"
#include "linalg/matrix.hpp"

namespace dissipa {

struct System {
  Matrix a, b, c, d;

  Index order() const { return a.rows(); }
  Index inputs() const { return d.cols(); }
  Index outputs() const { return d.rows(); }
};

// Refuses matrices that do not fit together, are not finite or are too large.
Failure check(const System& system, const char* name);

System static_gain(const Matrix& d);
System transposed(const System& system);
System appended(const System& first, const System& second);     // Side by side, not connected.
System in_series(const System& first, const System& second);    // The first drives the second.
System in_parallel(const System& first, const System& second);  // Their sum.
System delay_lines(const std::vector<Index>& delays);           // One channel each.

Index longest_of(const std::vector<Index>& delays);

// The system in the state left * x, where left * right = I.
System projected(const System& system, const View& left, const View& right);

// [a b; c d], and back.
Matrix packed(const System& system);
System unpacked(const Matrix& whole, Index order);

// x(0) to x(samples) under the input u. Where memory matters, call it block by block.
Matrix states(const Matrix& a, const Matrix& b, const View& u, const Vector& start);
// The output under u. `state` moves on to the end of it.
Matrix simulate(const System& system, const View& u, Vector& state);
// The same several samples at a time, which is quicker. Powers of a must not be large.
Matrix simulate_in_blocks(const System& system, const Matrix& u, Vector& state);

// [d, c b, c a b, ...] side by side, `count` of them.
Matrix markov_parameters(const System& system, Index count);
// [c; c a; ...] with `count` block rows.
Matrix observability_matrix(const Matrix& a, const Matrix& c, Index count);
// The matrix that takes `horizon` input samples, from rest, to as many output samples.
Matrix convolution_matrix(const System& system, Index horizon);

}  // namespace dissipa
