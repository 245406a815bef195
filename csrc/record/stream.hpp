// The running summary of one experiment: O(depth) work a sample, in the caller's memory.
//
// The Gram matrix of all windows of `depth` frames follows from its last block row, which is
// streamed in double-double, and from the first and last depth - 1 frames. This file needs no
// library and no heap.
#pragma once

#include <cstdint>

#include "kernels/double_double.hpp"
#include "kernels/kernels.hpp"

namespace dissipa {

// The lower triangle of a double-double matrix, with any strides.
struct Triangle {
  double* high;
  double* low;
  Index row_stride, column_stride;

  Index at(Index row, Index column) const { return row * row_stride + column * column_stride; }
  DoubleDouble get(Index row, Index column) const {
    return {high[at(row, column)], low[at(row, column)]};
  }
  void set(Index row, Index column, DoubleDouble value) const {
    high[at(row, column)] = value.high;
    low[at(row, column)] = value.low;
  }
};

// A view: all state lies in the memory, so a copy of the memory is a copy of the stream.
class Stream {
 public:
  // Frames are gathered into blocks of `block` before their products are taken.
  static constexpr Index doubles_needed(Index channels, Index depth, Index block) {
    return 2 + channels * (3 + 2 * depth + block + 2 * depth * channels);
  }

  // `scratch` has room for depth * channels doubles, and keeps nothing between calls.
  Stream(double* memory, double* scratch, Index channels, Index depth, Index block,
         const Kernels& kernels = best_kernels());

  // Starts an experiment. New memory must be cleared first.
  void clear();
  // Frames are interleaved, finite, and of a size whose squares neither overflow nor underflow.
  // Sample is double, float or std::int16_t.
  template <class Sample>
  void push(const Sample* frames, Index count);

  std::int64_t frames() const { return static_cast<std::int64_t>(*frames_); }

  // For summing parts of an experiment apart. A later part takes the experiment's first frame as
  // its origin, and repeats the last depth - 1 frames of the part before it.
  void clear(const double* origin);
  void append(Stream& later);

  // Brings an earlier copy of this experiment's memory up to date. Quick between two blocks.
  void update_copy(double* memory) const;

  // Leaves out the first depth - 1 frames and those of an unfinished block.
  double mean(Index channel) const;

  // Adds the Gram matrix of this experiment's windows, less their mean, to a triangle of size
  // depth * channels. Returns the windows' degrees of
  // freedom. The stream can go on afterwards.
  std::int64_t add_gram(const Triangle& sums);

  // Hands what the stream holds to a writer of summaries, or takes it from a reader; see
  // exchange.cpp. False if the reader's counts are not those of a stream.
  template <class Coder>
  bool transfer(Coder& coder, std::int64_t most_frames) {
    const Index history = depth_ - 1;
    coder.count(*frames_, most_frames);
    coder.count(*buffered_, history + block_ - 1);
    if (*frames_ > 0) coder.samples(origin_, channels_);
    coder.samples(buffer_, static_cast<Index>(*buffered_) * channels_);
    if (*frames_ <= *buffered_) return *frames_ == *buffered_;
    coder.samples(head_, history * channels_);
    for (Index i = 0; i < channels_; ++i) coder.sum(sum_high_[i], sum_low_[i], 1);
    for (Index k = 0; k < depth_ * channels_ * channels_; ++k) coder.sum(high_[k], low_[k], 2);
    return *buffered_ >= static_cast<double>(history);
  }

 private:
  void flush();

  Index channels_, depth_, block_;
  const Kernels* kernels_;
  bool given_origin_ = false;
  double* bound_;
  double* frames_;  // Counts are kept as doubles, which hold 2^53 exactly.
  double* buffered_;
  double* origin_;    // The first frame. It is taken off all frames, so offsets cost no digits.
  double* sum_high_;  // The sum of each window's last frame.
  double* sum_low_;
  double* head_;
  double* buffer_;  // depth - 1 frames of history, then the block.
  double* high_;
  double* low_;
};

}  // namespace dissipa
