#include "behavior/pieces.hpp"

#include <algorithm>
#include <cmath>

#include "model/system.hpp"
#include "record/frames.hpp"

namespace dissipa {

Pieces::Pieces(const Record& record, std::vector<Stretch> stretches, Vector scales)
    : record_(&record), stretches_(std::move(stretches)), scales_(std::move(scales)) {
  for (const Stretch& stretch : stretches_) {
    longest_ = std::max(longest_, stretch.length);
    samples_ += stretch.length;
  }
}

Pieces::Pieces(const Summary& summary, const Vector& scales)
    : scales_(scales),
      windows_(summary.factor(summary.columns(0, summary.channels(), summary.depth), scales) *
               std::sqrt(static_cast<double>(summary.windows))),
      longest_(summary.depth),
      samples_(summary.windows) {}

Pieces Pieces::part(double from, double to) const {
  std::vector<Stretch> parts;
  for (const Stretch& whole : stretches_) {
    const auto first = static_cast<Index>(from * real(whole.length));
    const auto end = static_cast<Index>(to * real(whole.length));
    if (end > first) parts.push_back({whole.experiment, whole.start + first, end - first});
  }
  return Pieces(*record_, parts, scales_).with_drift(drifts_);
}

Pieces Pieces::with_drift(bool drifts) const {
  Pieces copy = *this;
  copy.drifts_ = drifts;
  return copy;
}

Index Pieces::count() const {
  return continuous() ? static_cast<Index>(stretches_.size()) : windows_.cols();
}

std::vector<Index> Pieces::runs() const {
  constexpr double kRunSamples = 6000;
  Index whole = 0;
  for (Index piece = 0; piece < count(); ++piece) whole += length(piece);
  const double share = real(whole) / std::max(std::round(real(whole) / kRunSamples), 1.0);
  std::vector<Index> bounds{0};
  for (Index piece = 0, held = 0; piece < count(); ++piece) {
    held += length(piece);
    if (piece + 1 < count() && real(held) + real(length(piece + 1)) / 2 < share) continue;
    bounds.push_back(piece + 1);
    held = 0;
  }
  return bounds;
}

Index Pieces::length(Index piece) const {
  return continuous() ? stretches_[piece].length : longest_;
}

Matrix Pieces::read(Index piece, const std::vector<Index>& delays) const {
  const Index lead = longest_of(delays);
  const Index count = length(piece);
  Matrix frames;
  if (continuous()) {
    frames =
        record_->read({stretches_[piece].experiment, stretches_[piece].start - lead, count + lead});
    // The first sample comes off exactly, so that a constant channel becomes exactly zero.
    shift_and_scale(frames, frames.col(0), Vector::Ones(frames.rows()));
    shift_and_scale(frames, channel_sums(frames) / real(frames.cols()), scales_.cwiseInverse());
  } else {
    frames = side_by_side(Matrix::Zero(scales_.size(), lead),
                          windows_.col(piece).reshaped(scales_.size(), count));
  }
  if (lead == 0) return frames;
  Matrix shifted = frames.rightCols(count);
  for (Index j = 0; j < static_cast<Index>(delays.size()); ++j) {
    shifted.row(j) = frames.row(j).segment(lead - delays[j], count);
  }
  return shifted;
}

}  // namespace dissipa
