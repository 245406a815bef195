#include "record/recorder.hpp"

#include <new>

namespace dissipa {
namespace {

constexpr Index kQuarters = RecorderLayout::kQuarters;
constexpr std::size_t kRecorderHeader = 48;
static_assert(sizeof(Recorder) <= kRecorderHeader);

void copy_doubles(double* target, const double* source, Index count) {
  platform::copy(target, source, static_cast<std::size_t>(count) * sizeof(double));
}

template <class Entry>
void set_each(const Triangle& target, Index size, const Entry& entry) {
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) target.set(i, j, entry(i, j));
  }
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
  return kRecorderHeader + sizeof(double) * static_cast<std::size_t>(RecorderLayout(shape).total);
}

Recorder* Recorder::create(void* memory, const RecorderShape& shape) {
  platform::clear(memory, bytes_needed(shape));
  return new (memory) Recorder(shape);
}

RecorderState Recorder::state(std::uint32_t copy) {
  double* memory = reinterpret_cast<double*>(this) + kRecorderHeader / sizeof(double);
  return {shape_, memory, static_cast<Index>(copy)};
}

void Recorder::publish() {
  const RecorderState own = state(0);
  const RecorderState copy = state(handover_.back());
  if (copy.turns() == own.turns()) {  // Only the current piece has changed.
    own.piece(0).update_copy(copy.piece_memory(0));
  } else {
    copy_doubles(copy.data(), own.data(), own.layout().state);
  }
  handover_.publish();
}

void Recorder::spread() {
  const RecorderState own = state(0);
  for (std::uint32_t copy = 1; copy < RecorderLayout::kCopies; ++copy)
    copy_doubles(state(copy).data(), own.data(), own.layout().state);
}

void Recorder::next_piece() {
  const RecorderState own = state(0);
  own.current() = static_cast<double>((static_cast<Index>(own.current()) + 1) % own.layout().slots);
  own.turns() += 1;
  own.piece(0).clear();
}

// Forgets the oldest quarter.
void Recorder::next_quarter() {
  const RecorderState own = state(0);
  if (own.piece(0).frames() > 0) {
    next_piece();
    if (own.unfolded() < kQuarters) own.earlier() += 1;
  }
  own.window_quarter() = static_cast<double>((own.quarter() + 1) % kQuarters);
  own.turns() += 1;
  if (shape_.compact) return;
  own.folded_frames(own.quarter()) = 0;
  own.folded_windows(own.quarter()) = 0;
}

// Adds the current experiment's pieces, one a quarter, to the large sums.
void Recorder::fold() {
  const RecorderState own = state(0);
  const std::uint32_t held = handover_.begin_fold();
  for (Index age = 0; age < own.unfolded(); ++age) {
    const Index part = (own.quarter() + kQuarters - age) % kQuarters;
    const Triangle before = own.sum(part);
    const bool empty = own.folded_frames(part) == 0;
    const bool moves = held != Handover::kNoCopy && state(held).side(part) == own.side(part);
    if (moves)
      own.sides() = static_cast<double>(static_cast<Index>(own.sides()) ^ (Index{1} << part));
    if (empty || moves) {
      set_each(own.sum(part), own.layout().width,
               [&](Index i, Index j) { return empty ? DoubleDouble{} : before.get(i, j); });
    }
    own.folded_windows(part) += static_cast<double>(own.piece(age).add_gram(own.sum(part)));
    own.folded_frames(part) += static_cast<double>(own.piece(age).frames());
  }
  if (shape_.window > 0) own.earlier() = 0;
}

template <class Sample>
Index Recorder::push(const Sample* frames, Index count) {
  const RecorderState own = state(0);
  const Index channels = own.layout().channels;
  for (Index k = 0; k < count * channels; ++k) {
    if (!(platform::magnitude(frames[k]) <= kLargestSample)) return k / channels;
  }
  while (count > 0) {
    const std::int64_t space = shape_.window > 0 ? own.room() : count;
    if (space == 0) {
      next_quarter();
      continue;
    }
    const Index taken = space < count ? static_cast<Index>(space) : count;
    own.piece(0).push(frames, taken);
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
  const RecorderState own = state(0);
  const Stream current = own.piece(0);
  if (current.frames() == 0) return;
  for (Index i = 0; i < own.layout().channels; ++i) own.means()[i] = current.mean(i);
  if (shape_.compact) {
    next_quarter();
  } else {
    fold();
    next_piece();
  }
  publish();
}

void Recorder::reset() {
  const RecorderState own = state(0);
  for (Index k = RecorderLayout::kCounts; k < own.layout().state; ++k) own.data()[k] = 0;
  own.turns() += 1;
  publish();
}

Recorder* Recorder::snapshot(void* memory, const RecorderShape& shape) {
  Recorder* copy = create(memory, shape);
  const RecorderState own = copy->state(0);
  const bool served = read([&](const RecorderState& latest) {
    copy_doubles(own.data(), latest.data(), own.layout().state);
    for (Index part = 0; part < own.layout().sums; ++part) {
      if (own.folded_frames(part) == 0) continue;
      const Triangle sum = latest.sum(part);
      set_each(own.sum(part), own.layout().width, [&](Index i, Index j) { return sum.get(i, j); });
    }
  });
  if (!served) return nullptr;
  // In a compact recorder, each experiment starts a quarter of its own.
  if (shape.compact && !shape_.compact && own.piece(0).frames() == 0) copy->next_quarter();
  copy->spread();
  return copy;
}

std::int64_t Recorder::frames() {
  const RecorderState own = state(0);
  std::int64_t total = 0;
  for (Index part = 0; part < own.layout().sums; ++part)
    total += static_cast<std::int64_t>(own.folded_frames(part));
  for (Index age = 0; age < own.unfolded(); ++age) total += own.piece(age).frames();
  return total;
}

double Recorder::mean(Index channel) {
  const Stream current = state(0).piece(0);
  return current.frames() > 0 ? current.mean(channel) : state(0).means()[channel];
}

std::int64_t Recorder::add_gram(const Triangle& gram) {
  const RecorderState own = state(0);
  std::int64_t windows = 0;
  for (Index part = 0; part < own.layout().sums; ++part) {
    if (own.folded_frames(part) == 0) continue;
    const Triangle sum = own.sum(part);
    set_each(gram, own.layout().width,
             [&](Index i, Index j) { return gram.get(i, j) + sum.get(i, j); });
    windows += static_cast<std::int64_t>(own.folded_windows(part));
  }
  for (Index age = 0; age < own.unfolded(); ++age) windows += own.piece(age).add_gram(gram);
  own.turns() += 1;  // The streams have been flushed.
  return windows;
}

}  // namespace dissipa
