// The summary of a record: the Gram matrix of its Hankel matrix, in double-double.
#pragma once

#include <cstdint>
#include <vector>

#include "kernels/kernels.hpp"
#include "linalg/matrix.hpp"
#include "record/stream.hpp"

namespace dissipa {

// Column t * channels + i of the Hankel matrix holds channel i, t samples into each window.
// Inputs come before outputs. Each experiment's mean window is taken off, which removes offsets
// exactly: differences of trajectories are trajectories.
struct Summary {
  Summary(Index input_count, Index output_count, Index window_depth);

  Index channels() const { return inputs + outputs; }
  Index column(Index time, Index channel) const { return time * channels() + channel; }
  // The columns of `count` channels from `first` on, over the first `length` samples, by time.
  std::vector<Index> columns(Index first, Index count, Index length) const;

  Triangle sums() { return {high.data(), low.data(), high.rows(), 1}; }

  // The root mean square of each channel; 1 for a constant one.
  Vector spread() const;

  // The lower triangular l for which l l' is the covariance of the chosen columns, each divided by
  // its channel's entry of `scales`. Unless noise hides the difference, it is as accurate as a QR
  // factor of the Hankel matrix, down to factor_floor(size). `noise` adds white noise of that level
  // to every scaled column.
  Matrix factor(const std::vector<Index>& chosen, const Vector& scales, double noise = 0,
                const Kernels& kernels = best_kernels()) const;

  Index inputs, outputs, depth;
  std::int64_t windows = 0;  // Degrees of freedom: one is lost to each experiment's mean.
  Matrix high, low;          // The upper triangles are filled.
};

// The relative level below which a factor of this size shows its ridge rather than the record.
double factor_floor(Index size);

}  // namespace dissipa
