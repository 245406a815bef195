#include "record/recorder.hpp"

#include <new>

#include "kernels/double_double.hpp"
#include "record/shared.hpp"

namespace dissipa {
namespace {

constexpr Index kRecorderBlock = 32;  // Short, since one push in a block does the block's work.
constexpr Index kQuarters = 4;
constexpr std::uint32_t kFresh = 4;

// A state is these fields, each channel's last known mean, the streams, a window's fields, and a
// tally for each large sum. A compact state is thus the start of a full one.
enum Field : std::uint8_t { kSequence, kCurrent, kTurns, kFields };
// kEarlier counts the pieces of the current experiment that the ring holds before the current one.
enum WindowField : std::uint8_t { kQuarter, kEarlier, kWindowFields };
// A large sum without frames is empty, whatever its memory holds.
enum Tally : std::uint8_t { kFrames, kWindows, kTallyFields };

Index large_sums(const RecorderShape& shape) {
  if (shape.window == 0) return 1;
  return shape.compact ? 0 : kQuarters;
}

struct Layout {
  explicit Layout(const RecorderShape& shape)
      : channels(Index{shape.inputs} + shape.outputs),
        slots(shape.window > 0 ? kQuarters : 1),
        sums(large_sums(shape)),
        stream(Stream::doubles_needed(channels, shape.depth, kRecorderBlock)),
        head(kFields + channels),
        window(head + slots * stream),
        tallies(window + (shape.window > 0 ? Index{kWindowFields} : 0)),
        state(tally(sums)),
        gram(channels * shape.depth * channels * shape.depth) {}

  Index tally(Index quarter) const { return tallies + quarter * kTallyFields; }

  Index channels, slots, sums, stream, head, window, tallies, state, gram;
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
  return sizeof(Recorder) + sizeof(double) * static_cast<std::size_t>(
                                                 4 * layout.state + 2 * layout.sums * layout.gram);
}

Recorder* Recorder::create(void* memory, const RecorderShape& shape) {
  __builtin_memset(memory, 0, bytes_needed(shape));
  return new (memory) Recorder(shape);
}

double* Recorder::state(std::uint32_t copy) {
  return reinterpret_cast<double*>(this + 1) + static_cast<Index>(copy) * Layout(shape_).state;
}

double* Recorder::gram(Index quarter) { return state(4) + 2 * quarter * Layout(shape_).gram; }

Stream Recorder::stream(Index slot) {
  const Layout layout(shape_);
  return {state(0) + layout.head + slot * layout.stream, layout.channels, shape_.depth,
          kRecorderBlock};
}

Stream Recorder::piece(Index age) {
  return stream((static_cast<Index>(state(0)[kCurrent]) + kQuarters - age) % kQuarters);
}

Index Recorder::quarter() {
  return shape_.window > 0 ? static_cast<Index>(state(0)[Layout(shape_).window + kQuarter]) : 0;
}

Index Recorder::unfolded() {
  if (shape_.window == 0) return 1;
  if (shape_.compact) return kQuarters;
  return 1 + static_cast<Index>(state(0)[Layout(shape_).window + kEarlier]);
}

// The frames that the current quarter still takes. The quarters' lengths add up to the window, so
// that three of them and one frame are at least three quarters of any window.
std::int64_t Recorder::room() {
  const double folded = shape_.compact ? 0 : state(0)[Layout(shape_).tally(quarter()) + kFrames];
  return (shape_.window + quarter()) / kQuarters - static_cast<std::int64_t>(folded) -
         piece(0).frames();
}

void Recorder::publish() {
  const Layout layout(shape_);
  const double* own = state(0);
  double* copy = state(back_);
  if (copy[kTurns] == own[kTurns]) {  // Only the current piece has changed.
    const auto current = static_cast<Index>(own[kCurrent]);
    stream(current).update_copy(copy + layout.head + current * layout.stream);
  } else {
    copy_doubles(copy, own, layout.state);
  }
  back_ = __atomic_exchange_n(&middle_, back_ | kFresh, __ATOMIC_ACQ_REL) & ~kFresh;
}

void Recorder::next_piece() {
  double* own = state(0);
  const Index next = (static_cast<Index>(own[kCurrent]) + 1) % Layout(shape_).slots;
  own[kCurrent] = static_cast<double>(next);
  own[kTurns] += 1;
  stream(next).clear();
}

// Forgets the oldest quarter.
void Recorder::next_quarter() {
  const Layout layout(shape_);
  double* own = state(0);
  if (piece(0).frames() > 0) {
    next_piece();
    if (unfolded() < kQuarters) own[layout.window + kEarlier] += 1;
  }
  own[layout.window + kQuarter] = static_cast<double>((quarter() + 1) % kQuarters);
  own[kTurns] += 1;
  if (shape_.compact) return;
  own[layout.tally(quarter()) + kFrames] = 0;
  own[layout.tally(quarter()) + kWindows] = 0;
}

// Adds the current experiment's pieces, one a quarter, to the large sums.
void Recorder::fold() {
  const Layout layout(shape_);
  double* own = state(0);
  const std::uint32_t before = __atomic_fetch_add(&sequence_, 1, __ATOMIC_ACQ_REL);
  for (Index age = 0; age < unfolded(); ++age) {
    const Index its_quarter = (quarter() + kQuarters - age) % kQuarters;
    double* tally = own + layout.tally(its_quarter);
    double* sums = gram(its_quarter);
    if (tally[kFrames] == 0) {
      for (Index k = 0; k < 2 * layout.gram; ++k) store_shared(sums[k], 0);
    }
    tally[kWindows] += static_cast<double>(piece(age).add_gram(sums, sums + layout.gram));
    tally[kFrames] += static_cast<double>(piece(age).frames());
  }
  if (shape_.window > 0) own[layout.window + kEarlier] = 0;
  own[kSequence] = before + 2;
  __atomic_store_n(&sequence_, before + 2, __ATOMIC_RELEASE);
}

template <class Sample>
Index Recorder::push(const Sample* frames, Index count) {
  const Index channels = Layout(shape_).channels;
  for (Index k = 0; k < count * channels; ++k) {
    if (!(__builtin_fabs(static_cast<double>(frames[k])) <= kLargestSample)) return k / channels;
  }
  while (count > 0) {
    const std::int64_t space = shape_.window > 0 ? room() : count;
    if (space == 0) {
      next_quarter();
      continue;
    }
    const Index taken = space < count ? static_cast<Index>(space) : count;
    piece(0).push(frames, taken);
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
  const Stream current = piece(0);
  if (current.frames() == 0) return;
  for (Index i = 0; i < Layout(shape_).channels; ++i) state(0)[kFields + i] = current.mean(i);
  if (shape_.compact) {
    next_quarter();
  } else {
    fold();
    next_piece();
  }
  publish();
}

void Recorder::reset() {
  const Layout layout(shape_);
  double* own = state(0);
  for (Index k = kFields; k < layout.state; ++k) own[k] = 0;
  own[kTurns] += 1;
  publish();
}

Recorder* Recorder::snapshot(void* memory, const RecorderShape& shape) {
  const Layout layout(shape);
  Recorder* copy = create(memory, shape);
  while (__atomic_exchange_n(&reading_, 1, __ATOMIC_ACQUIRE) != 0) {
  }
  for (bool torn = true; torn;) {
    if ((__atomic_load_n(&middle_, __ATOMIC_ACQUIRE) & kFresh) != 0) {
      front_ = __atomic_exchange_n(&middle_, front_, __ATOMIC_ACQ_REL) & ~kFresh;
    }
    const double* published = state(front_);
    torn = false;
    for (Index part = 0; part < layout.sums && !torn; ++part) {
      if (published[layout.tally(part) + kFrames] == 0) continue;
      const double* sums = gram(part);
      double* copied = copy->gram(part);
      for (Index k = 0; k < 2 * layout.gram; ++k) copied[k] = load_shared(sums[k]);
      torn = published[kSequence] != __atomic_load_n(&sequence_, __ATOMIC_ACQUIRE);
    }
  }
  copy_doubles(copy->state(0), state(front_), layout.state);
  __atomic_store_n(&reading_, 0, __ATOMIC_RELEASE);
  // In a compact recorder, each experiment starts a quarter of its own.
  if (shape.compact && !shape_.compact && copy->piece(0).frames() == 0) copy->next_quarter();
  for (std::uint32_t k = 1; k < 4; ++k) copy_doubles(copy->state(k), copy->state(0), layout.state);
  copy->sequence_ = static_cast<std::uint32_t>(copy->state(0)[kSequence]);
  return copy;
}

std::int64_t Recorder::frames() {
  const Layout layout(shape_);
  std::int64_t total = 0;
  for (Index part = 0; part < layout.sums; ++part)
    total += static_cast<std::int64_t>(state(0)[layout.tally(part) + kFrames]);
  for (Index age = 0; age < unfolded(); ++age) total += piece(age).frames();
  return total;
}

double Recorder::mean(Index channel) {
  const Stream current = piece(0);
  return current.frames() > 0 ? current.mean(channel) : state(0)[kFields + channel];
}

std::int64_t Recorder::add_gram(double* high, double* low) {
  const Layout layout(shape_);
  std::int64_t windows = 0;
  for (Index part = 0; part < layout.sums; ++part) {
    const double* tally = state(0) + layout.tally(part);
    if (tally[kFrames] == 0) continue;
    const double* sums = gram(part);
    for (Index k = 0; k < layout.gram; ++k) {
      const DoubleDouble total =
          DoubleDouble{high[k], low[k]} + DoubleDouble{sums[k], sums[layout.gram + k]};
      high[k] = total.high;
      low[k] = total.low;
    }
    windows += static_cast<std::int64_t>(tally[kWindows]);
  }
  for (Index age = 0; age < unfolded(); ++age) windows += piece(age).add_gram(high, low);
  state(0)[kTurns] += 1;  // The streams have been flushed.
  return windows;
}

}  // namespace dissipa
