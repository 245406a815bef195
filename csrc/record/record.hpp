// A measured record, read in place from the caller's arrays.
#pragma once

#include <vector>

#include "base/result.hpp"
#include "record/summary.hpp"

namespace dissipa {

// Sample t of channel i is data[t * sample_stride + i * channel_stride].
struct Signal {
  const double* data;
  Index sample_stride, channel_stride;
};

struct Experiment {
  Signal u, y;
  Index samples;
};

// Consecutive samples of one experiment.
struct Stretch {
  Index experiment, start, length;
};

Failure check_channels(Index inputs, Index outputs);

class Record {
 public:
  // Refuses too many channels, and samples that are not finite. The arrays must outlive it.
  static Result<Record> of(std::vector<Experiment> experiments, Index inputs, Index outputs);

  Index inputs() const { return inputs_; }
  Index outputs() const { return outputs_; }
  Index channels() const { return inputs_ + outputs_; }
  const std::vector<Experiment>& experiments() const { return experiments_; }
  Index samples() const;
  // The degrees of freedom of a summary of this depth.
  Index windows(Index depth) const;

  // Samples are read in these units: powers of two near each channel's peak, so that neither
  // squares nor sums leave the range of a double.
  const Vector& units() const { return units_; }
  const Vector& mean() const { return mean_; }
  const Vector& lowest() const { return lowest_; }
  const Vector& highest() const { return highest_; }

  // One column a sample, inputs first.
  Matrix read(const Stretch& stretch) const;
  // Each experiment from sample `skip` on, in equal pieces of at most `longest` samples.
  std::vector<Stretch> stretches(Index longest, Index skip = 0) const;

  // About `samples` samples' worth of those: of each run of neighbours, the one in which the input
  // moves most, so that a single step in a long record is not missed.
  std::vector<Stretch> liveliest(const std::vector<Stretch>& stretches, Index samples) const;

  Summary summarize(Index depth, const Kernels& kernels = best_kernels()) const;

 private:
  Record() = default;

  std::vector<Experiment> experiments_;
  Index inputs_ = 0, outputs_ = 0;
  Vector units_, mean_, lowest_, highest_;
};

}  // namespace dissipa
