#include "record/recorder.hpp"

#include <new>

#include "record/shared.hpp"

namespace dissipa {
namespace {

constexpr Index kRecorderBlock = 32;  // Short, since one push in a block does the block's work.
constexpr Index kWindowSegments = 4;
constexpr std::uint32_t kFresh = 4;

// A state is these fields, each channel's last known mean, and then a stream for each segment.
enum Field : std::uint8_t {
  kSequence,
  kCurrent,
  kTurns,
  kFinishedWindows,
  kFinishedFrames,
  kFields
};

struct Layout {
  explicit Layout(const RecorderShape& shape)
      : channels(Index{shape.inputs} + shape.outputs),
        segments(shape.window > 0 ? kWindowSegments : 1),
        stream(Stream::doubles_needed(channels, shape.depth, kRecorderBlock)),
        head(kFields + channels),
        state(head + segments * stream),
        gram(shape.window > 0 ? 0 : channels * shape.depth * channels * shape.depth) {}

  Index channels, segments, stream, head, state, gram;
};

void copy_doubles(double* target, const double* source, Index count) {
  __builtin_memcpy(target, source, static_cast<std::size_t>(count) * sizeof(double));
}

}  // namespace

const char* Recorder::fault_of(const RecorderShape& shape) {
  if (shape.inputs < 1 || shape.outputs < 1 || shape.inputs > kMaxChannels ||
      shape.outputs > kMaxChannels - shape.inputs) {
    return "A recorder needs at least one input and one output, and at most 32 channels in all.";
  }
  if (shape.depth < 2 || shape.depth > kMaxDepth ||
      Index{shape.depth} * (shape.inputs + shape.outputs) > kMaxWindow) {
    return "A recorder's depth is from 2 to 512, and depth times channels at most 1024. Give one "
           "well above the plant's lag.";
  }
  if (shape.window != 0 &&
      (shape.window < 8 * std::int64_t{shape.depth} * (shape.inputs + shape.outputs) ||
       shape.window > 1'000'000'000'000'000)) {
    return "A recorder's window is from 8 * depth * channels to 1e15 frames. Give a longer one, or "
           "none to keep all frames.";
  }
  return nullptr;
}

std::size_t Recorder::bytes_needed(const RecorderShape& shape) {
  const Layout layout(shape);
  return sizeof(Recorder) +
         sizeof(double) * static_cast<std::size_t>(4 * layout.state + 2 * layout.gram);
}

Recorder* Recorder::create(void* memory, const RecorderShape& shape) {
  __builtin_memset(memory, 0, bytes_needed(shape));
  return new (memory) Recorder(shape);
}

double* Recorder::state(std::uint32_t copy) {
  return reinterpret_cast<double*>(this + 1) + static_cast<Index>(copy) * Layout(shape_).state;
}

double* Recorder::gram() { return state(4); }

Stream Recorder::stream(Index segment) {
  const Layout layout(shape_);
  return {state(0) + layout.head + segment * layout.stream, layout.channels, shape_.depth,
          kRecorderBlock};
}

void Recorder::publish() {
  const Layout layout(shape_);
  const double* own = state(0);
  double* copy = state(back_);
  if (copy[kTurns] == own[kTurns]) {  // Only the current segment has changed.
    const auto current = static_cast<Index>(own[kCurrent]);
    stream(current).update_copy(copy + layout.head + current * layout.stream);
  } else {
    copy_doubles(copy, own, layout.state);
  }
  back_ = __atomic_exchange_n(&middle_, back_ | kFresh, __ATOMIC_ACQ_REL) & ~kFresh;
}

template <class Change>
void Recorder::change_gram(const Change& change) {
  const std::uint32_t before = __atomic_fetch_add(&sequence_, 1, __ATOMIC_ACQ_REL);
  change();
  state(0)[kSequence] = before + 2;
  state(0)[kTurns] += 1;
  __atomic_store_n(&sequence_, before + 2, __ATOMIC_RELEASE);
  publish();
}

void Recorder::next_segment() {
  double* own = state(0);
  const Index next = (static_cast<Index>(own[kCurrent]) + 1) % kWindowSegments;
  own[kCurrent] = static_cast<double>(next);
  own[kTurns] += 1;
  stream(next).clear();
}

template <class Sample>
Index Recorder::push(const Sample* frames, Index count) {
  const Index channels = Layout(shape_).channels;
  for (Index k = 0; k < count * channels; ++k) {
    if (!(__builtin_fabs(static_cast<double>(frames[k])) <= kLargestSample)) return k / channels;
  }
  while (count > 0) {
    Stream current = stream(static_cast<Index>(state(0)[kCurrent]));
    const std::int64_t room =
        shape_.window > 0 ? shape_.window / kWindowSegments - current.frames() : count;
    if (room == 0) next_segment();
    const Index taken = room < count ? static_cast<Index>(room) : count;
    current.push(frames, taken);
    frames += taken * channels;
    count -= taken;
  }
  publish();
  return -1;
}

template Index Recorder::push(const double*, Index);
template Index Recorder::push(const float*, Index);
template Index Recorder::push(const std::int16_t*, Index);

void Recorder::new_experiment() {
  double* own = state(0);
  Stream current = stream(static_cast<Index>(own[kCurrent]));
  if (current.frames() == 0) return;
  const Layout layout(shape_);
  for (Index i = 0; i < layout.channels; ++i) own[kFields + i] = current.mean(i);
  change_gram([&] {
    if (shape_.window > 0) {
      next_segment();
      return;
    }
    own[kFinishedWindows] += static_cast<double>(current.add_gram(gram(), gram() + layout.gram));
    own[kFinishedFrames] += static_cast<double>(current.frames());
    current.clear();
  });
}

void Recorder::reset() {
  const Layout layout(shape_);
  change_gram([&] {
    double* own = state(0);
    for (Index k = kFinishedWindows; k < layout.state; ++k) own[k] = 0;
    double* sums = gram();
    for (Index k = 0; k < 2 * layout.gram; ++k) store_shared(sums[k], 0);
  });
}

Recorder* Recorder::snapshot(void* memory) {
  const Layout layout(shape_);
  Recorder* copy = create(memory, shape_);
  while (__atomic_exchange_n(&reading_, 1, __ATOMIC_ACQUIRE) != 0) {
  }
  const double* sums = gram();
  double* copied = copy->gram();
  do {
    if ((__atomic_load_n(&middle_, __ATOMIC_ACQUIRE) & kFresh) != 0) {
      front_ = __atomic_exchange_n(&middle_, front_, __ATOMIC_ACQ_REL) & ~kFresh;
    }
    for (Index k = 0; k < 2 * layout.gram; ++k) copied[k] = load_shared(sums[k]);
  } while (layout.gram > 0 &&
           state(front_)[kSequence] != __atomic_load_n(&sequence_, __ATOMIC_ACQUIRE));
  for (std::uint32_t k = 0; k < 4; ++k) copy_doubles(copy->state(k), state(front_), layout.state);
  __atomic_store_n(&reading_, 0, __ATOMIC_RELEASE);
  copy->sequence_ = static_cast<std::uint32_t>(copy->state(0)[kSequence]);
  return copy;
}

std::int64_t Recorder::frames() {
  auto total = static_cast<std::int64_t>(state(0)[kFinishedFrames]);
  for (Index k = 0; k < Layout(shape_).segments; ++k) total += stream(k).frames();
  return total;
}

double Recorder::mean(Index channel) {
  const Stream current = stream(static_cast<Index>(state(0)[kCurrent]));
  return current.frames() > 0 ? current.mean(channel) : state(0)[kFields + channel];
}

std::int64_t Recorder::add_gram(double* high, double* low) {
  const Layout layout(shape_);
  const double* sums = gram();
  for (Index k = 0; k < layout.gram; ++k) {
    high[k] += sums[k];
    low[k] += sums[layout.gram + k];
  }
  auto windows = static_cast<std::int64_t>(state(0)[kFinishedWindows]);
  for (Index k = 0; k < layout.segments; ++k) windows += stream(k).add_gram(high, low);
  state(0)[kTurns] += 1;  // Every stream has been flushed.
  return windows;
}

}  // namespace dissipa
