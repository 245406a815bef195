#include "behavior/source.hpp"

#include <algorithm>

namespace dissipa {

Source::Source(const Record& record)
    : record_(&record),
      inputs_(record.inputs()),
      outputs_(record.outputs()),
      samples_(record.samples()),
      units_(record.units()),
      mean_(record.mean()),
      peaks_(record.highest().cwiseMax(-record.lowest())) {}

Source::Source(Summary summary, Vector mean, Index samples)
    : inputs_(summary.inputs),
      outputs_(summary.outputs),
      samples_(samples),
      given_(std::move(summary)),
      units_(Vector::Ones(mean.size())),
      mean_(std::move(mean)),
      peaks_(mean_.cwiseAbs() + 4 * given_->spread()),
      scales_(given_->spread()) {}

Index Source::deepest(double surplus) const {
  const Index limit =
      record_ != nullptr ? std::min(kMaxDepth, kMaxWindow / channels()) : given_->depth;
  for (Index depth = limit; depth > 0; --depth) {
    const auto windows =
        record_ != nullptr ? real(record_->windows(depth)) : static_cast<double>(given_->windows);
    if (windows > surplus * real(depth * channels())) return depth;
  }
  return 0;
}

const Summary& Source::summary(Index depth) {
  if (summary_ && summary_->depth == depth) return *summary_;
  summary_.reset();
  if (record_ != nullptr) {
    summary_ = record_->summarize(depth);
  } else {  // The first samples of deep windows are shallow windows.
    summary_.emplace(inputs_, outputs_, depth);
    summary_->windows = given_->windows;
    summary_->high = given_->high.topLeftCorner(depth * channels(), depth * channels());
    summary_->low = given_->low.topLeftCorner(depth * channels(), depth * channels());
  }
  if (scales_.size() == 0) scales_ = summary_->spread();
  return *summary_;
}

double Source::rounding(Index first, Index count) const {
  return kEpsilon * std::max(1.0, largest(peaks_.cwiseQuotient(scales_).segment(first, count)));
}

Pieces Source::pieces(Index samples, Index skip, Index piece) const {
  if (record_ == nullptr) return {*given_, scales_};
  return {*record_, record_->liveliest(record_->stretches(piece, skip), samples), scales_};
}

}  // namespace dissipa
