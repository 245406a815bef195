// A recorder's summary as bytes that any machine reads; docs/summary.md has the format. Like the
// recorder, this file needs no library and no heap.
#pragma once

#include <cstddef>
#include <cstdint>

#include "record/recorder.hpp"

namespace dissipa {

// The most bytes that the summary of such a recorder can take.
std::size_t longest_summary(const RecorderShape& shape);

// From any thread. Returns the length of the summary, which is written only if it fits the room.
// Zero if the turn to read never comes; see Handover::hold.
std::size_t export_summary(Recorder& recorder, double sample_time, std::uint8_t* data,
                           std::size_t room);

enum class SummaryFault : std::uint8_t { kNone, kForeign, kNewer, kShort, kLong, kDamaged };

struct SummaryHead {
  SummaryFault fault;
  std::size_t length = 0;  // As the summary declares it.
  RecorderShape shape{};
  double sample_time = 0;  // In seconds, or zero.
};

// Checks the signature, the length, the checksum and the shape.
SummaryHead summary_head(const std::uint8_t* data, std::size_t length);

// Makes a recorder in memory that fits the shape of a head without a fault. Null if the summary
// holds what no recorder could.
Recorder* import_summary(const std::uint8_t* data, const SummaryHead& head, void* memory);

}  // namespace dissipa
