#pragma once

#include "linalg/matrix.hpp"

namespace dissipa {

// The Hankel matrix of a signal with one column a sample, as a view of the signal's own memory.
inline Eigen::Map<const Matrix, 0, Eigen::OuterStride<>> windows_of(const Matrix& signal,
                                                                    Index depth) {
  return {signal.data(), depth * signal.rows(), signal.cols() - depth + 1, signal.rows()};
}

}  // namespace dissipa
