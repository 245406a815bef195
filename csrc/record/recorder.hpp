// A summary that a real-time thread feeds while other threads read it.
//
// It lies wholly in the caller's memory and holds no pointer. One thread, the writer, calls push,
// new_experiment and reset; they never wait, allocate or call the system. After each the writer
// publishes the small running sums through a triple buffer. The large sums over finished
// experiments change rarely, and are guarded by a sequence number instead. Like Stream, this file
// needs no library and no heap.
//
// A window is forgotten a quarter at a time. The frames are cut into pieces where a quarter or an
// experiment ends, and a ring of four streams holds the latest pieces. Each quarter has a large
// sum, into which new_experiment folds the pieces of the experiment that ends. So a piece that
// leaves the ring is either folded or four quarters old, and push never touches a large sum.
#pragma once

#include <cstddef>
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

class Recorder {
 public:
  static constexpr double kLargestSample = 1e100;  // Sums of squares must stay finite.

  // What is wrong with a shape, and its cure; null if nothing is.
  static const char* fault_of(const RecorderShape& shape);
  // For a shape without a fault.
  static std::size_t bytes_needed(const RecorderShape& shape);
  // The memory has that many bytes, aligned to 8. Nothing needs destroying.
  static Recorder* create(void* memory, const RecorderShape& shape);

  // Whether this memory was made a recorder by `create`.
  bool valid() const { return mark_ == kMark; }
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
  // for them.
  Recorder* snapshot(void* memory) { return snapshot(memory, shape_); }
  // The same for `shape`, which is this recorder's or its compact form.
  Recorder* snapshot(void* memory, const RecorderShape& shape);

  // For the writer, or on a snapshot.
  std::int64_t frames();
  double mean(Index channel);
  // Fills a Gram matrix of zeros as Stream::add_gram does.
  std::int64_t add_gram(double* high, double* low);

 private:
  static constexpr std::uint32_t kMark = 0x64737231;

  explicit Recorder(const RecorderShape& shape) : shape_(shape) {}

  double* state(std::uint32_t copy);
  double* gram(Index quarter);
  Stream stream(Index slot);
  // The stream of the piece `age` before the current one.
  Stream piece(Index age);
  // The current quarter, and how many of the latest pieces are in no large sum.
  Index quarter();
  Index unfolded();
  std::int64_t room();
  void next_piece();
  void next_quarter();
  void fold();
  void publish();

  std::uint32_t mark_ = kMark;
  std::uint32_t sequence_ = 0;  // Odd while the writer changes a large sum.
  // The three published copies: the writer's, the latest (with a flag if it is new), the readers'.
  std::uint32_t back_ = 1, middle_ = 2, front_ = 3;
  std::uint32_t reading_ = 0;
  RecorderShape shape_;
};

}  // namespace dissipa
