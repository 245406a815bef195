// Sparse matrices by rows, and the constraint matrices made of them.
#pragma once

#include <cstdint>
#include <vector>

#include "linalg/matrix.hpp"

namespace dissipa {

// The most nonzeros of a sparse matrix, and the most values that a nullspace may store.
constexpr double kMaxStoredValues = 134217728;  // 2^27

// Compressed sparse rows.
struct Sparse {
  Index columns = 0;
  std::vector<std::int32_t> starts{0}, indices;
  std::vector<double> values;

  Index rows() const { return static_cast<Index>(starts.size()) - 1; }
  // Adds these rows from column `first` on, without their zeros.
  void append(const View& block, Index first);
  Matrix dense() const;
};

// The trajectories from rest are the solutions v of b v = 0.
struct Constraints {
  Sparse b;
  // The columns of the free samples' channels, sample after sample.
  std::vector<std::int64_t> w, z;
  Index nullity = 0;
};

}  // namespace dissipa
