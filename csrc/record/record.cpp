#include "record/record.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "record/stream.hpp"

namespace dissipa {
namespace {

constexpr Index kPiece = 2048;  // Samples read at a time.

Error bad_sample(const Record& record, const Stretch& piece, const Matrix& frames) {
  Index at = 0;
  while (std::isfinite(frames(at))) ++at;
  const Index channel = at % frames.rows();
  const bool input = channel < record.inputs();
  const std::string where =
      record.experiments().size() > 1 ? format(" of experiment %td", piece.experiment) : "";
  Error error = data_error(
      "The %s has %s in row %td, column %td%s (counted from 0). Repair the sample, or split the "
      "record there into separate experiments.",
      input ? "input u" : "output y", std::isnan(frames(at)) ? "a NaN" : "an infinite value (inf)",
      piece.start + at / frames.rows(), input ? channel : channel - record.inputs(), where.c_str());
  if (std::isnan(frames(at))) error.code = ErrorCode::kGap;
  return error;
}

}  // namespace

Failure check_channels(Index inputs, Index outputs) {
  if (inputs >= 1 && outputs >= 1 && inputs <= kMaxChannels && outputs <= kMaxChannels - inputs) {
    return {};
  }
  return data_error(
      "The record has %td inputs and %td outputs. Give at least one of each, and at most %td "
      "channels in all; signals are (samples, channels).",
      inputs, outputs, kMaxChannels);
}

Result<Record> Record::of(std::vector<Experiment> experiments, Index inputs, Index outputs) {
  if (auto failure = check_channels(inputs, outputs)) return *failure;
  Record record;
  record.experiments_ = std::move(experiments);
  record.inputs_ = inputs;
  record.outputs_ = outputs;
  const Index channels = record.channels();
  record.units_ = Vector::Ones(channels);
  record.mean_ = Vector::Zero(channels);
  record.lowest_ = Vector::Constant(channels, kInfinity);
  record.highest_ = -record.lowest_;
  const double share = 1 / real(record.samples());
  for (const Stretch& piece : record.stretches(kPiece)) {
    if (interrupted()) return interruption();
    const Matrix frames = record.read(piece);
    for (Index i = 0; i < channels; ++i) {
      record.mean_(i) += (frames.row(i) * share).sum();
      record.lowest_(i) = std::min(record.lowest_(i), frames.row(i).minCoeff());
      record.highest_(i) = std::max(record.highest_(i), frames.row(i).maxCoeff());
    }
    if (!record.mean_.allFinite() && !frames.allFinite()) return bad_sample(record, piece, frames);
  }
  for (Index i = 0; i < channels && record.samples() > 0; ++i) {
    const double peak = std::max(-record.lowest_(i), record.highest_(i));
    if (peak > 0) record.units_(i) = std::ldexp(1.0, std::max(std::ilogb(peak), -1000));
  }
  record.mean_.array() /= record.units_.array();
  record.lowest_.array() /= record.units_.array();
  record.highest_.array() /= record.units_.array();
  return record;
}

Index Record::samples() const {
  Index total = 0;
  for (const Experiment& experiment : experiments_) total += experiment.samples;
  return total;
}

Index Record::windows(Index depth) const {
  Index total = 0;
  for (const Experiment& experiment : experiments_) {
    total += std::max<Index>(experiment.samples - depth, 0);
  }
  return total;
}

Matrix Record::read(const Stretch& stretch) const {
  const Experiment& experiment = experiments_[stretch.experiment];
  Matrix frames(channels(), stretch.length);
  for (Index i = 0; i < channels(); ++i) {
    const Signal& signal = i < inputs_ ? experiment.u : experiment.y;
    const double* source = signal.data + stretch.start * signal.sample_stride +
                           (i < inputs_ ? i : i - inputs_) * signal.channel_stride;
    const double factor = 1 / units_(i);
    for (Index t = 0; t < stretch.length; ++t)
      frames(i, t) = source[t * signal.sample_stride] * factor;
  }
  return frames;
}

std::vector<Stretch> Record::stretches(Index longest, Index skip) const {
  std::vector<Stretch> all;
  for (Index k = 0; k < static_cast<Index>(experiments_.size()); ++k) {
    const Index end = experiments_[k].samples;
    for (Index start = skip; start < end; start += all.back().length) {
      const Index pieces = (end - start + longest - 1) / longest;
      all.push_back({k, start, (end - start + pieces - 1) / pieces});
    }
  }
  return all;
}

Summary Record::summarize(Index depth, const Kernels& kernels) const {
  constexpr Index kBlock = 256;
  constexpr Index kPart = 32768;  // The most samples that one thread sums.
  const Index kept = Stream::doubles_needed(channels(), depth, kBlock);
  const auto stream_in = [&](Vector& memory) {
    return Stream(memory.data(), memory.data() + kept, channels(), depth, kBlock, kernels);
  };
  Summary summary(inputs_, outputs_, depth);
  for (Index k = 0; k < static_cast<Index>(experiments_.size()) && !interrupted(); ++k) {
    const Index samples = experiments_[k].samples;
    if (samples <= depth) continue;
    const Matrix origin = read({k, 0, 1});
    const Index parts = (samples + kPart - 1) / kPart;
    const Index length = (samples + parts * kBlock - 1) / (parts * kBlock) * kBlock;
    const auto sum_part = [&](Index part) {
      Vector memory(kept + depth * channels());
      Stream stream = stream_in(memory);
      stream.clear(origin.data());
      const Index end = std::min((part + 1) * length, samples);
      for (Index start = std::max<Index>(part * length - depth + 1, 0);
           start < end && !interrupted(); start += kPiece) {
        const Matrix frames = read({k, start, std::min(kPiece, end - start)});
        stream.push(frames.data(), frames.cols());
      }
      return memory;
    };
    Vector whole;
    map_in_order((samples + length - 1) / length, sum_part, [&](Vector& part) {
      if (whole.size() == 0) {
        whole.swap(part);
        return;
      }
      Stream later = stream_in(part);
      stream_in(whole).append(later);
    });
    if (!interrupted()) summary.windows += stream_in(whole).add_gram(summary.sums());
  }
  return summary;
}

std::vector<Stretch> Record::liveliest(const std::vector<Stretch>& stretches, Index samples) const {
  Index total = 0;
  for (const Stretch& stretch : stretches) total += stretch.length;
  if (total <= samples) return stretches;
  const auto count = static_cast<Index>(stretches.size());
  const Index runs = std::max<Index>(1, std::llround(real(count) * real(samples) / real(total)));
  std::vector<Stretch> kept(runs);
  std::vector<double> records(runs, -1);
  for (Index k = 0; k < count; ++k) {
    const Matrix frames = read(stretches[k]);
    double movement = 0;
    for (Index i = 0; i < inputs_; ++i) {
      const double range = std::max(highest_(i) - lowest_(i), kEpsilon);
      movement += (frames.row(i).array() - frames.row(i).mean()).square().sum() / (range * range);
    }
    const Index run = k * runs / count;
    if (movement > 1.5 * records[run])
      std::tie(kept[run], records[run]) = std::pair(stretches[k], movement);
  }
  return kept;
}

}  // namespace dissipa
