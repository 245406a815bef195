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

Index Source::deepest(double surplus) const {
  const Index limit =
      record_ != nullptr ? std::min(kMaxDepth, kMaxWindow / channels()) : summary_->depth;
  for (Index depth = limit; depth > 0; --depth) {
    const auto windows =
        record_ != nullptr ? real(record_->windows(depth)) : static_cast<double>(summary_->windows);
    if (windows > surplus * real(depth * channels())) return depth;
  }
  return 0;
}

const Summary& Source::summary(Index depth) {
  if (record_ != nullptr && (!summary_ || summary_->depth != depth)) {
    summary_.reset();
    summary_ = record_->summarize(depth);
  }
  if (scales_.size() == 0) scales_ = summary_->spread();
  return *summary_;
}

double Source::rounding(Index first, Index count) const {
  return kEpsilon * std::max(1.0, largest(peaks_.cwiseQuotient(scales_).segment(first, count)));
}

Evidence Source::evidence(Index samples, Index skip, Index piece) const {
  if (record_ == nullptr) return {*summary_, scales_};
  return {*record_, record_->liveliest(record_->stretches(piece, skip), samples), scales_};
}

}  // namespace dissipa
