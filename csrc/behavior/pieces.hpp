// What a model is judged on: pieces of scaled signal, read one at a time so that memory does not
// grow with the record.
#pragma once

#include <vector>

#include "record/record.hpp"

namespace dissipa {

// Each piece of a record gets its own initial state and offset. That costs a few samples' worth of
// information a piece.
constexpr Index kLongestPiece = 16384;

class Pieces {
 public:
  // Stretches of a record. Inputs can be held back by as much as the earliest stretch starts.
  Pieces(const Record& record, std::vector<Stretch> stretches, Vector scales);
  // A summary alone. The columns of its factor serve as windows: any linear filter has the same
  // mean square on them as on the record's. Only each one's last sample counts.
  Pieces(const Summary& summary, const Vector& scales);

  bool continuous() const { return record_ != nullptr; }
  const Record& record() const { return *record_; }
  const Stretch& stretch(Index piece) const { return stretches_[piece]; }
  // Between these fractions of each piece.
  Pieces part(double from, double to) const;
  // Whether each piece also gets its own straight line in the output.
  bool drifts() const { return drifts_; }
  Pieces with_drift(bool drifts) const;

  Index count() const;
  Index length(Index piece) const;
  // Runs of pieces that are worth a thread each: run k is pieces runs()[k] to runs()[k + 1] - 1.
  std::vector<Index> runs() const;
  Index longest() const { return longest_; }
  Index samples() const { return samples_; }
  // [u; y], one column a sample, less the mean.
  Matrix read(Index piece, const std::vector<Index>& delays) const;

 private:
  const Record* record_ = nullptr;
  std::vector<Stretch> stretches_;
  Vector scales_;
  Matrix windows_;
  Index longest_ = 0, samples_ = 0;
  bool drifts_ = false;
};

}  // namespace dissipa
