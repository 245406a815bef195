// Work space for a loop that needs the same matrices in every round.
#pragma once

#include <memory>
#include <vector>

#include "linalg/matrix.hpp"

namespace dissipa {

using Borrowed = Eigen::Map<Matrix>;

class Scratch {
 public:
  // It starts on a cache line, as the kernels like, and holds no particular values.
  Borrowed take(Index rows, Index columns) {
    constexpr std::size_t kLine = 64;
    if (taken_ == blocks_.size()) blocks_.emplace_back();
    Vector& block = blocks_[taken_++];
    const Index needed = rows * columns + static_cast<Index>(kLine / sizeof(double));
    if (block.size() < needed) block.resize(needed);
    void* start = block.data();
    std::size_t space = kLine;
    return {static_cast<double*>(std::align(kLine, 0, start, space)), rows, columns};
  }
  // What was taken may be handed out again.
  void next_round() { taken_ = 0; }

 private:
  std::vector<Vector> blocks_;
  std::size_t taken_ = 0;
};

}  // namespace dissipa
