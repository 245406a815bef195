// Where the parts of a recorder lie in its memory.
//
// There are four copies of the small state: the writer's, and three that it publishes. The large
// sums over finished experiments are too large for that. Each is symmetric, so its square holds two
// triangles, its sides; a state says which side is its own.
//
// A window is forgotten a quarter at a time. The frames are cut into pieces where a quarter or an
// experiment ends, and a ring of four streams holds the latest pieces. Each quarter has a large
// sum, into which new_experiment folds the pieces of the experiment that ends. So a piece that
// leaves the ring is either folded or four quarters old, and push never touches a large sum.
#pragma once

#include <cstdint>

#include "record/stream.hpp"

namespace dissipa {

struct RecorderShape {
  std::int32_t inputs, outputs, depth;
  // A window without the large sums. Only the ring counts, so at most four experiments do.
  bool compact;
  // If not zero, only the latest frames count: at most this many, and at least three quarters.
  std::int64_t window;
};

// In doubles. A state is some counts, each channel's last known mean, the streams, a window's
// counts, and a tally for each large sum. A compact state is thus the start of a full one.
struct RecorderLayout {
  static constexpr Index kBlock = 32;  // Short, since one push in a block does the block's work.
  static constexpr Index kQuarters = 4, kCopies = 4;
  static constexpr Index kCounts = 3, kWindowCounts = 2, kTallyCounts = 2;

  explicit RecorderLayout(const RecorderShape& shape)
      : channels(Index{shape.inputs} + shape.outputs),
        width(channels * shape.depth),
        slots(shape.window > 0 ? kQuarters : 1),
        sums(shape.compact ? 0 : slots),
        stream(Stream::doubles_needed(channels, shape.depth, kBlock)),
        streams(kCounts + channels),
        window(streams + slots * stream),
        tallies(window + (shape.window > 0 ? kWindowCounts : 0)),
        state(tallies + sums * kTallyCounts),
        square(width * (width + 1)),
        scratch(kCopies * state + 2 * sums * square),
        // One width of scratch is used. The rest keeps the size that firmware has compiled in.
        total(scratch + (kCopies * slots - 2 * sums) * width) {}

  Index channels, width, slots, sums, stream, streams, window, tallies, state, square;
  Index scratch, total;
};

// A view of one copy of the state. Counts are kept as doubles, which hold 2^53 exactly.
class RecorderState {
 public:
  static constexpr Index kQuarters = RecorderLayout::kQuarters;

  RecorderState(const RecorderShape& shape, double* memory, Index copy)
      : shape_(&shape), layout_(shape), memory_(memory), own_(memory + copy * layout_.state) {}

  const RecorderShape& shape() const { return *shape_; }
  const RecorderLayout& layout() const { return layout_; }
  double* data() const { return own_; }

  double& sides() const { return own_[0]; }    // A bit for each large sum.
  double& current() const { return own_[1]; }  // The ring's slot that takes frames.
  double& turns() const { return own_[2]; }    // Rises whenever more than that slot changes.
  double* means() const { return own_ + RecorderLayout::kCounts; }
  // With a window only: the current quarter, and the pieces of the current experiment that the
  // ring holds before the current one.
  double& window_quarter() const { return own_[layout_.window]; }
  double& earlier() const { return own_[layout_.window + 1]; }
  // A large sum without frames is empty, whatever its memory holds.
  double& folded_frames(Index part) const { return tally(part)[0]; }
  double& folded_windows(Index part) const { return tally(part)[1]; }

  Index side(Index part) const { return (static_cast<Index>(sides()) >> part) & 1; }
  Triangle sum(Index part) const {
    double* square = memory_ + RecorderLayout::kCopies * layout_.state + 2 * part * layout_.square;
    if (side(part) == 0) return {square, square + layout_.square, layout_.width + 1, 1};
    return {square + 1, square + layout_.square + 1, 1, layout_.width + 1};
  }

  // The stream of the piece `age` before the current one.
  double* piece_memory(Index age) const {
    const Index slot = (static_cast<Index>(current()) + kQuarters - age) % kQuarters;
    return own_ + layout_.streams + slot * layout_.stream;
  }
  Stream piece(Index age) const {
    return {piece_memory(age), memory_ + layout_.scratch, layout_.channels, shape_->depth,
            RecorderLayout::kBlock};
  }

  Index quarter() const { return shape_->window > 0 ? static_cast<Index>(window_quarter()) : 0; }
  // How many of the latest pieces are in no large sum.
  Index unfolded() const {
    if (shape_->window == 0) return 1;
    return shape_->compact ? kQuarters : 1 + static_cast<Index>(earlier());
  }
  // The frames that the current quarter still takes. The quarters' lengths add up to the window, so
  // that three of them and one frame are at least three quarters of any window.
  std::int64_t room() const {
    const double folded = shape_->compact ? 0 : folded_frames(quarter());
    return (shape_->window + quarter()) / kQuarters - static_cast<std::int64_t>(folded) -
           piece(0).frames();
  }

 private:
  double* tally(Index part) const {
    return own_ + layout_.tallies + part * RecorderLayout::kTallyCounts;
  }

  const RecorderShape* shape_;
  RecorderLayout layout_;
  double* memory_;
  double* own_;
};

}  // namespace dissipa
