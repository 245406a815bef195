// The Hankel matrix of measured signals, without forming it: its products and its rank.
#pragma once

#include <vector>

#include "base/result.hpp"
#include "linalg/matrix.hpp"

namespace dissipa {

// Row t * channels + i holds channel i, t samples into each window. There is one column a window,
// signal after signal.
class Hankel {
 public:
  // One column a channel. The samples are read in place, and must be finite.
  using Samples = Eigen::Map<const Matrix>;

  // Refuses unequal channels, and a signal shorter than the depth.
  static Result<Hankel> of(std::vector<Samples> signals, Index depth);

  Index channels() const { return signals_.front().cols(); }
  Index rows() const { return depth_ * channels(); }
  Index cols() const;

  // Each costs samples * log(depth) for a channel and a column of x.
  Matrix times(const View& x) const;
  Matrix transposed_times(const View& x) const;

  // Of the first `count` rows, with each channel scaled to the same energy. The singular values
  // are relative to the largest; those at the level of rounding do not count for the rank.
  struct Rank {
    Index rank;
    Vector singular_values;
  };
  Result<Rank> rank(Index count) const;

 private:
  Hankel(std::vector<Samples> signals, Index depth) : signals_(std::move(signals)), depth_(depth) {}

  std::vector<Samples> signals_;
  Index depth_;
};

}  // namespace dissipa
