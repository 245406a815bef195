#include "record/exchange.hpp"

#include <cfloat>

namespace dissipa {
namespace {

constexpr std::uint64_t kSummarySignature = 0x6170697373696489;  // "\x89dissipa".
constexpr std::uint32_t kSummaryVersion = 1;
// Every version starts with the signature, the version and the length, and ends with the checksum.
constexpr std::size_t kEnvelopeBytes = 16, kHeadBytes = 40, kChecksumBytes = 4, kWordBytes = 8;
constexpr std::int64_t kMostFrames = std::int64_t{1} << 53;
// A sample less the first one, and sums of such or of their products, with room for rounding.
constexpr double kLargestDifference = 4 * Recorder::kLargestSample;
constexpr double kLargestSum = kLargestDifference * static_cast<double>(kMostFrames);

// CRC-32 as in zlib, bit by bit: firmware has no room for a table.
std::uint32_t checksum(const std::uint8_t* data, std::size_t length) {
  std::uint32_t remainder = UINT32_MAX;
  for (std::size_t k = 0; k < length; ++k) {
    remainder ^= data[k];
    for (int bit = 0; bit < 8; ++bit)
      remainder = (remainder >> 1U) ^ ((remainder & 1U) * 0xEDB88320U);
  }
  return ~remainder;
}

// Counts the bytes, and writes them unless it has no place for them.
class SummaryWriter {
 public:
  explicit SummaryWriter(std::uint8_t* data) : data_(data) {}
  std::size_t length() const { return length_; }

  void whole(std::uint64_t value, std::size_t bytes) {
    for (std::size_t k = 0; k < bytes && data_ != nullptr; ++k, value >>= 8U)
      data_[length_ + k] = static_cast<std::uint8_t>(value);
    length_ += bytes;
  }
  void number(double value) {
    std::uint64_t bits = 0;
    platform::copy(&bits, &value, sizeof bits);
    whole(bits, kWordBytes);
  }

  void count(double value, std::int64_t /*most*/) {
    whole(static_cast<std::uint64_t>(value), kWordBytes);
  }
  void samples(const double* values, Index size) {
    for (Index k = 0; k < size; ++k) number(values[k]);
  }
  void sum(double high, double low, int /*factors*/) {
    number(high);
    number(low);
  }

 private:
  std::uint8_t* data_;
  std::size_t length_ = 0;
};

// What lies past the end or out of range reads as zero, and makes the whole invalid.
class SummaryReader {
 public:
  SummaryReader(const std::uint8_t* data, std::size_t length) : data_(data), left_(length) {}
  bool valid_to_the_end() const { return valid_ && left_ == 0; }

  std::uint64_t whole(std::size_t bytes) {
    std::uint64_t value = 0;
    if (!require(left_ >= bytes)) return value;
    for (std::size_t k = bytes; k > 0; --k) value = value << 8U | data_[k - 1];
    data_ += bytes;
    left_ -= bytes;
    return value;
  }
  double number(double largest) {
    const std::uint64_t bits = whole(kWordBytes);
    double value = 0;
    platform::copy(&value, &bits, sizeof value);
    return require(platform::magnitude(value) <= largest) ? value : 0;
  }

  void count(double& value, std::int64_t most) {
    const std::uint64_t given = whole(kWordBytes);
    value = require(given <= static_cast<std::uint64_t>(most)) ? static_cast<double>(given) : 0;
  }
  void samples(double* values, Index size) {
    for (Index k = 0; k < size; ++k) values[k] = number(kLargestDifference);
  }
  // Of products of this many samples.
  void sum(double& high, double& low, int factors) {
    high = number(factors == 1 ? kLargestSum : kLargestSum * kLargestDifference);
    low = number(platform::magnitude(high) * DBL_EPSILON);
  }

 private:
  bool require(bool condition) {
    valid_ = valid_ && condition;
    return condition;
  }

  const std::uint8_t* data_;
  std::size_t left_;
  bool valid_ = true;
};

// The body of a summary, in either direction. False if its counts contradict each other.
template <class Coder>
bool transfer(Coder& coder, const RecorderState& state) {
  constexpr Index kLast = RecorderLayout::kQuarters - 1;
  const RecorderLayout& layout = state.layout();
  const std::int64_t window = state.shape().window;
  const std::int64_t most = window > 0 ? (window + kLast) / (kLast + 1) : kMostFrames;
  if (window > 0) {
    coder.count(state.window_quarter(), kLast);
    coder.count(state.earlier(), kLast);
  }
  coder.samples(state.means(), layout.channels);
  for (Index part = 0; part < layout.sums; ++part) {
    coder.count(state.folded_frames(part), most);
    coder.count(state.folded_windows(part), static_cast<std::int64_t>(state.folded_frames(part)));
    const Triangle sum = state.sum(part);
    for (Index i = 0; i < layout.width && state.folded_frames(part) > 0; ++i) {
      for (Index j = 0; j <= i; ++j) coder.sum(sum.high[sum.at(i, j)], sum.low[sum.at(i, j)], 2);
    }
  }
  bool consistent = true;
  for (Index age = 0; age < state.unfolded(); ++age)
    consistent = state.piece(age).transfer(coder, most) && consistent;
  return consistent && (window == 0 || state.room() >= 0);
}

void write_summary(const RecorderState& state, double sample_time, std::uint8_t* data,
                   std::size_t length) {
  const RecorderShape& shape = state.shape();
  SummaryWriter writer(data);
  writer.whole(kSummarySignature, kWordBytes);
  writer.whole(kSummaryVersion, 4);
  writer.whole(length, 4);
  writer.whole(static_cast<std::uint64_t>(shape.inputs), 2);
  writer.whole(static_cast<std::uint64_t>(shape.outputs), 2);
  writer.whole(static_cast<std::uint64_t>(shape.depth), 2);
  writer.whole(shape.compact ? 1 : 0, 2);
  writer.whole(static_cast<std::uint64_t>(shape.window), kWordBytes);
  writer.number(sample_time);
  transfer(writer, state);
  writer.whole(checksum(data, writer.length()), kChecksumBytes);
}

bool starts_as_a_summary(const std::uint8_t* data, std::size_t length) {
  for (std::size_t k = 0; k < length && k < kWordBytes; ++k) {
    if (data[k] != static_cast<std::uint8_t>(kSummarySignature >> (8 * k))) return false;
  }
  return true;
}

}  // namespace

std::size_t longest_summary(const RecorderShape& shape) {
  // A summary has no more words than one state and one side of each large sum.
  const RecorderLayout layout(shape);
  const auto words = static_cast<std::size_t>(layout.state + layout.sums * layout.square);
  return kHeadBytes + kWordBytes * words + kChecksumBytes;
}

std::size_t export_summary(Recorder& recorder, double sample_time, std::uint8_t* data,
                           std::size_t room) {
  std::size_t length = 0;
  recorder.read([&](const RecorderState& state) {
    SummaryWriter counter(nullptr);
    transfer(counter, state);
    length = kHeadBytes + counter.length() + kChecksumBytes;
    if (length <= room) write_summary(state, sample_time, data, length);
  });
  return length;
}

SummaryHead summary_head(const std::uint8_t* data, std::size_t length) {
  if (!starts_as_a_summary(data, length)) return {SummaryFault::kForeign};
  if (length < kEnvelopeBytes + kChecksumBytes) return {SummaryFault::kShort};
  SummaryReader reader(data + kWordBytes, kHeadBytes - kWordBytes);
  const std::uint64_t version = reader.whole(4);
  const auto declared = static_cast<std::size_t>(reader.whole(4));
  if (length != declared)
    return {length < declared ? SummaryFault::kShort : SummaryFault::kLong, declared};
  const std::size_t checked = length - kChecksumBytes;
  if (checksum(data, checked) !=
      SummaryReader(data + checked, kChecksumBytes).whole(kChecksumBytes))
    return {SummaryFault::kDamaged};
  if (version > kSummaryVersion) return {SummaryFault::kNewer};
  if (version == 0 || checked < kHeadBytes) return {SummaryFault::kDamaged};

  SummaryHead head{SummaryFault::kNone, length};
  RecorderShape& shape = head.shape;
  shape.inputs = static_cast<std::int32_t>(reader.whole(2));
  shape.outputs = static_cast<std::int32_t>(reader.whole(2));
  shape.depth = static_cast<std::int32_t>(reader.whole(2));
  const std::uint64_t compact = reader.whole(2);
  const std::uint64_t window = reader.whole(kWordBytes);
  head.sample_time = reader.number(DBL_MAX);
  if (!reader.valid_to_the_end() || head.sample_time < 0 || window > INT64_MAX ||
      compact > (window > 0 ? 1U : 0U))
    return {SummaryFault::kDamaged};
  shape.compact = compact > 0;
  shape.window = static_cast<std::int64_t>(window);
  return Recorder::fault_of(shape) == nullptr ? head : SummaryHead{SummaryFault::kDamaged};
}

Recorder* import_summary(const std::uint8_t* data, const SummaryHead& head, void* memory) {
  Recorder* recorder = Recorder::create(memory, head.shape);
  SummaryReader reader(data + kHeadBytes, head.length - kHeadBytes - kChecksumBytes);
  bool consistent = false;
  recorder->fill([&](const RecorderState& state) { consistent = transfer(reader, state); });
  if (consistent && reader.valid_to_the_end()) return recorder;
  platform::clear(memory, Recorder::bytes_needed(head.shape));
  return nullptr;
}

}  // namespace dissipa
