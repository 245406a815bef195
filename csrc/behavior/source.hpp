// What identification draws on: a record, summarised to any depth on demand, or one summary alone.
#pragma once

#include <optional>

#include "behavior/pieces.hpp"

namespace dissipa {

class Source {
 public:
  explicit Source(const Record& record);
  Source(Summary summary, Vector mean, Index samples);

  Index inputs() const { return inputs_; }
  Index outputs() const { return outputs_; }
  Index channels() const { return inputs_ + outputs_; }
  Index samples() const { return samples_; }
  const Record* record() const { return record_; }

  // The greatest depth with at least `surplus` windows for each value in a window; 0 if none.
  Index deepest(double surplus) const;
  // A summary of this depth. Earlier ones become invalid.
  const Summary& summary(Index depth);

  // Signals are divided by these, which gives each channel a unit RMS about its mean.
  const Vector& scales() const { return scales_; }
  // The size of those units in the user's.
  Vector user_scales() const { return scales_.cwiseProduct(units_); }
  Vector user_mean() const { return mean_.cwiseProduct(units_); }
  // The rounding of a double in scaled units, for the worst of `count` channels from `first` on.
  double rounding(Index first, Index count) const;

  // About `samples` samples, none of them among the first `skip` of an experiment.
  Pieces pieces(Index samples, Index skip = 0, Index piece = kLongestPiece) const;

 private:
  const Record* record_ = nullptr;
  Index inputs_, outputs_, samples_;
  std::optional<Summary> given_, summary_;
  Vector units_, mean_, peaks_, scales_;
};

}  // namespace dissipa
