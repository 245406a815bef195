// Eigen, made safe against a failed allocation. It has to be included through this header first.
//
// Eigen resizes a matrix by freeing its memory and then allocating anew. If that throws, the
// matrix still points to what was freed, and its destructor frees it again. The overload here fits
// Eigen's own calls better than Eigen's function does, and clears the pointer.
#pragma once

#include <cstddef>

#if defined(EIGEN_MEMORY_H)
#error "Include linalg/eigen.hpp before any header of Eigen"
#endif

namespace Eigen::internal {  // NOLINT(readability-identifier-naming)
template <class Value, bool Align>
void conditional_aligned_delete_auto(Value*& values, std::ptrdiff_t size);
}

#include <Eigen/Core>

template <class Value, bool Align>
void Eigen::internal::conditional_aligned_delete_auto(Value*& values, std::ptrdiff_t size) {
  conditional_aligned_delete_auto<Value, Align>(values, static_cast<std::size_t>(size));
  values = nullptr;
}
