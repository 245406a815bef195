#include "record/stream.hpp"

#include "base/platform.hpp"

namespace dissipa {

Stream::Stream(double* memory, double* scratch, Index channels, Index depth, Index block,
               const Kernels& kernels)
    : channels_(channels),
      depth_(depth),
      block_(block),
      kernels_(&kernels),
      bound_(scratch),
      frames_(memory),
      buffered_(memory + 1),
      origin_(memory + 2),
      sum_high_(origin_ + channels),
      sum_low_(sum_high_ + channels),
      head_(sum_low_ + channels),
      buffer_(head_ + depth * channels),
      high_(buffer_ + (depth + block) * channels),
      low_(high_ + depth * channels * channels) {}

void Stream::clear() {
  const Index size = doubles_needed(channels_, depth_, block_);
  for (Index i = 0; i < size; ++i) frames_[i] = 0;
}

template <class Sample>
void Stream::push(const Sample* frames, Index count) {
  const Index capacity = depth_ - 1 + block_;
  if (count > 0 && *frames_ == 0 && !given_origin_) {
    for (Index i = 0; i < channels_; ++i) origin_[i] = frames[i];
  }
  while (count > 0) {
    const auto held = static_cast<Index>(*buffered_);
    const Index taken = count < capacity - held ? count : capacity - held;
    double* target = buffer_ + held * channels_;
    for (Index t = 0; t < taken; ++t, target += channels_, frames += channels_) {
      for (Index i = 0; i < channels_; ++i) target[i] = frames[i] - origin_[i];
    }
    *buffered_ += static_cast<double>(taken);
    *frames_ += static_cast<double>(taken);
    count -= taken;
    if (held + taken == capacity) flush();
  }
}

template void Stream::push(const double*, Index);
template void Stream::push(const float*, Index);
template void Stream::push(const std::int16_t*, Index);

void Stream::clear(const double* origin) {
  clear();
  for (Index i = 0; i < channels_; ++i) origin_[i] = origin[i];
  given_origin_ = true;
}

void Stream::append(Stream& later) {
  flush();
  later.flush();
  const auto add = [](double& high, double& low, DoubleDouble term) {
    const DoubleDouble sum = DoubleDouble{high, low} + term;
    high = sum.high;
    low = sum.low;
  };
  for (Index i = 0; i < channels_; ++i)
    add(sum_high_[i], sum_low_[i], {later.sum_high_[i], later.sum_low_[i]});
  for (Index k = 0; k < depth_ * channels_ * channels_; ++k)
    add(high_[k], low_[k], {later.high_[k], later.low_[k]});
  for (Index k = 0; k < (depth_ - 1) * channels_; ++k) buffer_[k] = later.buffer_[k];
  *frames_ += *later.frames_ - static_cast<double>(depth_ - 1);
}

void Stream::update_copy(double* memory) const {
  const auto copy = [&](Index first, Index count) {
    platform::copy(memory + first, frames_ + first,
                   static_cast<std::size_t>(count) * sizeof(double));
  };
  if (memory[0] == 0 || memory[0] - memory[1] != *frames_ - *buffered_) {
    copy(0, doubles_needed(channels_, depth_, block_));
    return;
  }
  const auto known = static_cast<Index>(memory[1]);
  copy(buffer_ - frames_ + known * channels_, (static_cast<Index>(*buffered_) - known) * channels_);
  copy(0, 2);
}

double Stream::mean(Index channel) const {
  const double summed = *frames_ - *buffered_;
  return origin_[channel] + (summed > 0 ? sum_high_[channel] / summed : 0);
}

void Stream::flush() {
  const auto held = static_cast<Index>(*buffered_);
  const Index windows = held - (depth_ - 1);
  if (windows <= 0) return;
  const Index history = (depth_ - 1) * channels_;
  if (*frames_ == *buffered_) {
    for (Index j = 0; j < history; ++j) head_[j] = buffer_[j];
  }
  for (Index i = 0; i < channels_; ++i) {
    double bound = 0;
    DoubleDouble sum;
    for (Index t = 0; t < held; ++t) {
      const double value = buffer_[t * channels_ + i];
      const double size = platform::magnitude(value);
      bound = size > bound ? size : bound;
      if (t < depth_ - 1) continue;
      const DoubleDouble step = exact_sum(sum.high, value);
      sum = {step.high, sum.low + step.low};
    }
    sum = sum + DoubleDouble{sum_high_[i], sum_low_[i]};
    sum_high_[i] = sum.high;
    sum_low_[i] = sum.low;
    for (Index k = 0; k < depth_; ++k) bound_[k * channels_ + i] = bound;
  }
  kernels_->lagged_products({buffer_, windows, channels_, depth_ * channels_, bound_, high_, low_});
  for (Index j = 0; j < history; ++j) buffer_[j] = buffer_[windows * channels_ + j];
  *buffered_ = static_cast<double>(depth_ - 1);
}

std::int64_t Stream::add_gram(const Triangle& sums) {
  flush();
  const std::int64_t windows = frames() - depth_ + 1;
  if (windows < 2) return 0;
  const Index width = depth_ * channels_;
  const Index history = width - channels_;
  const double* tail = buffer_;
  const DoubleDouble share = DoubleDouble{1, 0} / DoubleDouble{static_cast<double>(windows), 0};

  // One step up a diagonal moves every window back by a frame: the sums gain the head's products
  // and lose the tail's. The columns' sums, needed for the mean, are walked up in the same way.
  const auto back = [&](DoubleDouble sum, Index j) { return sum + exact_sum(head_[j], -tail[j]); };
  for (Index channel = 0; channel < channels_; ++channel) {
    for (Index other = 0; other < channels_; ++other) {
      DoubleDouble first_sum{sum_high_[other], sum_low_[other]};
      for (Index first = history + other; first >= 0; first -= channels_) {
        if (first < history) first_sum = back(first_sum, first);
        if (first > history + channel) continue;
        DoubleDouble product{high_[channel * width + first], low_[channel * width + first]};
        DoubleDouble row_sum{sum_high_[channel], sum_low_[channel]};
        DoubleDouble column_sum = first_sum;
        for (Index i = history + channel, j = first;;) {
          sums.set(i, j, sums.get(i, j) + (product - row_sum * column_sum * share));
          i -= channels_;
          j -= channels_;
          if (j < 0) break;
          product = product + (exact_product(head_[i], head_[j]) - exact_product(tail[i], tail[j]));
          row_sum = back(row_sum, i);
          column_sum = back(column_sum, j);
        }
      }
    }
  }
  return windows - 1;
}

}  // namespace dissipa
