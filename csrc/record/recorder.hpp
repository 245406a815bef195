// A summary that a real-time thread feeds while other threads read it.
//
// It lies wholly in the caller's memory and holds no pointer. One thread, the writer, calls push,
// new_experiment and reset; they never wait, allocate or call the system. Like Stream, this file
// needs no library and no heap.
#pragma once

#include <cstddef>
#include <cstdint>

#include "record/handover.hpp"
#include "record/recorder_state.hpp"

namespace dissipa {

class Recorder {
 public:
  static constexpr double kLargestSample = 1e100;  // Sums of squares must stay finite.

  // What is wrong with a shape, and its cure; null if nothing is.
  static const char* fault_of(const RecorderShape& shape);
  // For a shape without a fault.
  static std::size_t bytes_needed(const RecorderShape& shape);
  // The memory has that many bytes, aligned to 8. Nothing needs destroying.
  static Recorder* create(void* memory, const RecorderShape& shape);

  // Whether this memory was made a recorder by `create`, and was not copied while in use.
  bool valid() const { return mark_ == kMark && handover_.usable(); }
  const RecorderShape& shape() const { return shape_; }

  // Frames are interleaved, inputs first. Returns -1, or else the first frame that is not finite or
  // is past kLargestSample, in which case none of the block is taken.
  // Sample is double, float or std::int16_t.
  template <class Sample>
  Index push(const Sample* frames, Index count);
  // The next frame does not follow the last. Costs O((depth * channels)^2).
  void new_experiment();
  void reset();

  // From any thread: makes `memory`, of bytes_needed(shape()), a recorder with all that the
  // writer's finished calls have given this one. Readers wait for each other, never the writer
  // for them. Null if the turn never comes; see Handover::hold.
  Recorder* snapshot(void* memory) { return snapshot(memory, shape_); }
  // The same for `shape`, which is this recorder's or its compact form.
  Recorder* snapshot(void* memory, const RecorderShape& shape);

  // From any thread: calls `use` with the latest state, which stays as it is meanwhile. False if
  // the turn never comes.
  template <class Use>
  bool read(const Use& use) {
    const std::uint32_t copy = handover_.hold();
    if (copy == Handover::kNoCopy) return false;
    use(state(copy));
    handover_.release();
    return true;
  }
  // On a new recorder that no other thread knows: lets `write` fill in its state.
  template <class Write>
  void fill(const Write& write) {
    write(state(0));
    spread();
  }

  // For the writer, or on a snapshot.
  std::int64_t frames();
  double mean(Index channel);
  // Fills a Gram matrix of zeros as Stream::add_gram does.
  std::int64_t add_gram(const Triangle& gram);

 private:
  static constexpr std::uint32_t kMark = 0x64737232;

  explicit Recorder(const RecorderShape& shape) : shape_(shape) {}

  RecorderState state(std::uint32_t copy);
  void next_piece();
  void next_quarter();
  void fold();
  void publish();
  void spread();

  std::uint32_t mark_ = kMark;
  Handover handover_;
  RecorderShape shape_;
};

}  // namespace dissipa
