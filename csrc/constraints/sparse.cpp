#include "constraints/sparse.hpp"

namespace dissipa {

void Sparse::append(const View& block, Index first) {
  for (Index i = 0; i < block.rows(); ++i) {
    for (Index j = 0; j < block.cols(); ++j) {
      if (block(i, j) == 0) continue;
      indices.push_back(static_cast<std::int32_t>(first + j));
      values.push_back(block(i, j));
    }
    starts.push_back(static_cast<std::int32_t>(values.size()));
  }
}

Matrix Sparse::dense() const {
  Matrix whole = Matrix::Zero(rows(), columns);
  for (Index i = 0; i < rows(); ++i) {
    for (Index k = starts[i]; k < starts[i + 1]; ++k) whole(i, indices[k]) = values[k];
  }
  return whole;
}

}  // namespace dissipa
