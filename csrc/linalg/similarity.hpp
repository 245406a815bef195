// What permutations and diagonal scalings of a square matrix can do for its eigenvalues. No result
// here depends on the units of the states, beyond rounding to powers of two.
#pragma once

#include <vector>

#include "linalg/matrix.hpp"

namespace dissipa {

using Indices = std::vector<Index>;

// The groups of states that all drive each other, in an order that makes `a` block upper
// triangular. Blocks in series thus never share their rounding.
std::vector<Indices> strong_components(const View& a);
Indices block_triangular_order(const View& a);

// Powers of two d for which diag(d)^-1 a diag(d) has rows and columns of like norms (Osborne,
// 1960).
Vector balancing_scales(const View& a);
// The same for a matrix whose graph falls apart. The group of state `root` is balanced with the
// scale 1 for that state, and each other group is tied to the rest by entries of at most 1.
Vector balancing_scales_from(const View& a, Index root);
Matrix in_scales(const View& a, const Vector& scales);  // diag(d)^-1 a diag(d)

// a, a^2, a^4, ...
class Squarings {
 public:
  explicit Squarings(const View& a) : power_(a), spare_(a) {}

  const Matrix& power() const { return power_; }
  double exponent() const { return exponent_; }
  // The largest sum of magnitudes behind a diagonal entry of the next power. It is at most 1 for a
  // normal matrix that does not grow, and large where powers grow or cancel.
  double circulation() const;
  // False, with nothing changed, where the next power would have grown or lost too much.
  bool advance();

 private:
  Matrix power_, spare_;
  double exponent_ = 1;
};

// Whether squaring shows that every eigenvalue lies within a radius of 1 - 1e-6, which is much
// quicker than finding them. False says nothing.
bool powers_die_out(const View& a);

// Scales under which no power of `a` has a large entry. Balancing `a` alone would even out its
// entries, though a slow lag needs them small and a delay line needs them near 1.
Vector scales_for_powers(const View& a);

}  // namespace dissipa
