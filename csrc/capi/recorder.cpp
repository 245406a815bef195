// The part of the C interface that needs no library, heap or operating system.
#include "capi/arguments.hpp"

namespace dissipa::capi {
namespace {

static_assert(alignof(Recorder) <= DISSIPA_RECORDER_ALIGNMENT);

dissipa_status read_shape(const dissipa_recorder_settings* given, RecorderShape& shape) {
  constexpr std::size_t kFirstSize = 16;
  dissipa_recorder_settings settings;
  if (const auto status = read_settings(given, kFirstSize, settings)) return status;
  shape.window = settings.window;
  return Recorder::fault_of(shape) == nullptr ? DISSIPA_OK : DISSIPA_ERROR_SHAPE;
}

dissipa_status size_of(RecorderShape shape, const dissipa_recorder_settings* settings,
                       std::uint64_t* bytes) {
  if (bytes == nullptr) return DISSIPA_ERROR_NULL;
  if (const auto status = read_shape(settings, shape)) return status;
  shape.compact = shape.compact && shape.window > 0;
  *bytes = Recorder::bytes_needed(shape);
  return DISSIPA_OK;
}

// Makes the shape compact if it has a window, and the memory is too small for the large sums.
dissipa_status fit_buffer(const void* memory, std::uint64_t bytes, RecorderShape& shape) {
  if (const auto status = check_memory(memory, bytes)) return status;
  if (shape.window > 0 && bytes < Recorder::bytes_needed(shape)) shape.compact = true;
  return bytes >= Recorder::bytes_needed(shape) ? DISSIPA_OK : DISSIPA_ERROR_BUFFER;
}

template <class Sample>
dissipa_status push(dissipa_recorder* handle, const Sample* frames, std::int64_t count) {
  if (const auto status = check_recorder(handle)) return status;
  Recorder& recorder = recorder_of(handle);
  const RecorderShape& shape = recorder.shape();
  if (const auto status = check_array(frames, count, shape.inputs + shape.outputs)) return status;
  return recorder.push(frames, static_cast<Index>(count)) < 0 ? DISSIPA_OK : DISSIPA_ERROR_SAMPLE;
}

}  // namespace
}  // namespace dissipa::capi

using namespace dissipa;
using namespace dissipa::capi;

int32_t dissipa_version() { return DISSIPA_VERSION; }

const char* dissipa_status_message(dissipa_status status) {
  switch (status) {
    case DISSIPA_OK:
      return "No error.";
    case DISSIPA_ERROR_NULL:
      return "A pointer that is needed is null.";
    case DISSIPA_ERROR_SIZE:
      return "A count or a length is negative, does not fit, or is too large.";
    case DISSIPA_ERROR_BUFFER:
      return "A buffer is too small, or overlaps the recorder. Give separate memory of the size "
             "that the size query reports.";
    case DISSIPA_ERROR_ALIGNMENT:
      return "A pointer is misaligned. Align a recorder's memory to 8 bytes, and an array as its "
             "entries.";
    case DISSIPA_ERROR_HANDLE:
      return "The pointer is no handle of the kind asked for, or a copy of the bytes of a recorder "
             "that was in use. Make a recorder with dissipa_recorder_init, and send it with "
             "dissipa_recorder_export.";
    case DISSIPA_ERROR_SETTINGS:
      return "The settings have a wrong size, or a value that this version does not know. Fill the "
             "struct with zeros, and set its size to its sizeof.";
    case DISSIPA_ERROR_SHAPE:
      return "A recorder needs an input and an output, at most 32 channels, a depth from 2 to 512 "
             "with depth * channels at most 1024, and a window of 0 or from 8 * depth * channels "
             "to 1e15 frames.";
    case DISSIPA_ERROR_SAMPLE:
      return "A sample is NaN, infinite or past 1e100, so none of the block was taken. Repair it, "
             "or drop it and start a new experiment.";
    case DISSIPA_ERROR_DATA:
      return "The record does not give a plant. dissipa_last_error says why.";
    case DISSIPA_ERROR_MODEL:
      return "A model, loop, supply, horizon or confidence is wrong. dissipa_last_error says why.";
    case DISSIPA_ERROR_MEMORY:
      return "Memory ran out. Free some, or ask for a smaller depth or horizon.";
    case DISSIPA_ERROR_INTERNAL:
      return "The library has a fault. Please report the call.";
    case DISSIPA_ERROR_SUMMARY:
      return "The bytes are not one whole summary: they are damaged, cut short or followed by "
             "others. Send exactly what dissipa_recorder_export wrote, in binary mode.";
    case DISSIPA_ERROR_NEWER:
      return "The summary was written by a newer version of dissipa. Upgrade this one.";
    case DISSIPA_ERROR_CANCELLED:
      return "The progress callback cancelled the call.";
    default:
      return "This is not a status of this version of dissipa.";
  }
}

dissipa_status dissipa_recorder_size(int32_t inputs, int32_t outputs, int32_t depth,
                                     const dissipa_recorder_settings* settings, uint64_t* bytes) {
  return size_of({inputs, outputs, depth, true, 0}, settings, bytes);
}

dissipa_status dissipa_recorder_full_size(int32_t inputs, int32_t outputs, int32_t depth,
                                          const dissipa_recorder_settings* settings,
                                          uint64_t* bytes) {
  return size_of({inputs, outputs, depth, false, 0}, settings, bytes);
}

dissipa_status dissipa_recorder_init(int32_t inputs, int32_t outputs, int32_t depth,
                                     const dissipa_recorder_settings* settings, void* memory,
                                     uint64_t bytes, dissipa_recorder** recorder) {
  if (recorder == nullptr) return DISSIPA_ERROR_NULL;
  *recorder = nullptr;
  RecorderShape shape{inputs, outputs, depth, false, 0};
  if (const auto status = read_shape(settings, shape)) return status;
  if (const auto status = fit_buffer(memory, bytes, shape)) return status;
  *recorder = reinterpret_cast<dissipa_recorder*>(Recorder::create(memory, shape));
  return DISSIPA_OK;
}

dissipa_status dissipa_recorder_push_double(dissipa_recorder* recorder, const double* frames,
                                            int64_t count) {
  return push(recorder, frames, count);
}

dissipa_status dissipa_recorder_push_float(dissipa_recorder* recorder, const float* frames,
                                           int64_t count) {
  return push(recorder, frames, count);
}

dissipa_status dissipa_recorder_push_int16(dissipa_recorder* recorder, const int16_t* frames,
                                           int64_t count) {
  return push(recorder, frames, count);
}

dissipa_status dissipa_recorder_new_experiment(dissipa_recorder* recorder) {
  if (const auto status = check_recorder(recorder)) return status;
  recorder_of(recorder).new_experiment();
  return DISSIPA_OK;
}

dissipa_status dissipa_recorder_reset(dissipa_recorder* recorder) {
  if (const auto status = check_recorder(recorder)) return status;
  recorder_of(recorder).reset();
  return DISSIPA_OK;
}

dissipa_status dissipa_recorder_frames(dissipa_recorder* recorder, int64_t* frames) {
  if (const auto status = check_recorder(recorder)) return status;
  if (frames == nullptr) return DISSIPA_ERROR_NULL;
  *frames = recorder_of(recorder).frames();
  return DISSIPA_OK;
}

dissipa_status dissipa_recorder_snapshot(dissipa_recorder* recorder, void* memory, uint64_t bytes,
                                         dissipa_recorder** snapshot) {
  if (snapshot == nullptr) return DISSIPA_ERROR_NULL;
  *snapshot = nullptr;
  if (const auto status = check_recorder(recorder)) return status;
  Recorder& original = recorder_of(recorder);
  RecorderShape shape = original.shape();
  if (const auto status = fit_buffer(memory, bytes, shape)) return status;
  if (overlap(recorder, Recorder::bytes_needed(original.shape()), memory,
              Recorder::bytes_needed(shape))) {
    return DISSIPA_ERROR_BUFFER;
  }
  *snapshot = reinterpret_cast<dissipa_recorder*>(original.snapshot(memory, shape));
  return *snapshot == nullptr ? DISSIPA_ERROR_HANDLE : DISSIPA_OK;
}
