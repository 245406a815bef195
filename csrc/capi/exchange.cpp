// Summaries as bytes. Like capi/recorder.cpp, this needs no library, heap or operating system.
#include "record/exchange.hpp"

#include <cfloat>

#include "capi/arguments.hpp"

namespace dissipa::capi {
namespace {

dissipa_status read_head(const void* data, std::uint64_t length, SummaryHead& head) {
  if (data == nullptr && length > 0) return DISSIPA_ERROR_NULL;
  if (length > PTRDIFF_MAX) return DISSIPA_ERROR_SIZE;
  head = summary_head(static_cast<const std::uint8_t*>(data), static_cast<std::size_t>(length));
  if (head.fault == SummaryFault::kNone) return DISSIPA_OK;
  return head.fault == SummaryFault::kNewer ? DISSIPA_ERROR_NEWER : DISSIPA_ERROR_SUMMARY;
}

}  // namespace
}  // namespace dissipa::capi

using namespace dissipa;
using namespace dissipa::capi;

dissipa_status dissipa_recorder_export_size(dissipa_recorder* recorder, uint64_t* bytes) {
  if (const auto status = check_recorder(recorder)) return status;
  if (bytes == nullptr) return DISSIPA_ERROR_NULL;
  *bytes = longest_summary(recorder_of(recorder).shape());
  return DISSIPA_OK;
}

dissipa_status dissipa_recorder_export(dissipa_recorder* recorder, double sample_time, void* data,
                                       uint64_t room, uint64_t* length) {
  if (const auto status = check_recorder(recorder)) return status;
  if (data == nullptr || length == nullptr) return DISSIPA_ERROR_NULL;
  if (room > PTRDIFF_MAX) return DISSIPA_ERROR_SIZE;
  if (!(sample_time >= 0 && sample_time <= DBL_MAX)) return DISSIPA_ERROR_SETTINGS;
  Recorder& source = recorder_of(recorder);
  const auto bytes = static_cast<std::size_t>(room);
  if (overlap(recorder, Recorder::bytes_needed(source.shape()), data, bytes))
    return DISSIPA_ERROR_BUFFER;
  const std::size_t needed =
      export_summary(source, sample_time, static_cast<std::uint8_t*>(data), bytes);
  if (needed == 0) return DISSIPA_ERROR_HANDLE;
  if (needed > bytes) return DISSIPA_ERROR_BUFFER;
  *length = needed;
  return DISSIPA_OK;
}

dissipa_status dissipa_recorder_import_size(const void* data, uint64_t length, uint64_t* bytes) {
  if (bytes == nullptr) return DISSIPA_ERROR_NULL;
  SummaryHead head{};
  if (const auto status = read_head(data, length, head)) return status;
  *bytes = Recorder::bytes_needed(head.shape);
  return DISSIPA_OK;
}

dissipa_status dissipa_recorder_import(const void* data, uint64_t length, void* memory,
                                       uint64_t bytes, double* sample_time,
                                       dissipa_recorder** recorder) {
  if (recorder == nullptr) return DISSIPA_ERROR_NULL;
  *recorder = nullptr;
  SummaryHead head{};
  if (const auto status = read_head(data, length, head)) return status;
  if (const auto status = check_memory(memory, bytes)) return status;
  const std::size_t needed = Recorder::bytes_needed(head.shape);
  if (bytes < needed || overlap(data, head.length, memory, needed)) return DISSIPA_ERROR_BUFFER;
  Recorder* made = import_summary(static_cast<const std::uint8_t*>(data), head, memory);
  if (made == nullptr) return DISSIPA_ERROR_SUMMARY;
  if (sample_time != nullptr) *sample_time = head.sample_time;
  *recorder = reinterpret_cast<dissipa_recorder*>(made);
  return DISSIPA_OK;
}
