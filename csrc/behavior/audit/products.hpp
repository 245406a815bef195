// The sums of products from which the audit's regressions follow.
#pragma once

#include <vector>

#include "behavior/audit/basis.hpp"
#include "model/system.hpp"
#include "record/summary.hpp"

namespace dissipa::audit {

struct Channels {
  Index first, count;
};

struct Products {
  Basis basis;
  Index channels = 0;
  // Column k * channels + c is channel c through function k of Basis::at. Any further ones are
  // signals that were not filtered.
  Matrix gram;
  double freedom = 0;  // The rows, less what offsets and initial states took.

  // Functions `from` to `to` of these channels, function by function.
  std::vector<Index> columns(Channels chosen, Index from, Index to) const;
  // The lower triangular factor of these columns' products.
  Matrix root(const std::vector<Index>& chosen) const;
};

// Of a summary, in scaled units: the basis is its window.
Products products_of(const Summary& summary, const Vector& scales, Index depth);

// Sums the products over experiments, each with an offset and a transient of its own.
class ProductSums {
 public:
  // `share` of the rows is used, evenly spread. All samples are filtered all the same.
  ProductSums(Basis basis, Index channels, Index unfiltered, double share);
  ProductSums(const ProductSums&) = delete;
  ProductSums& operator=(const ProductSums&) = delete;

  // Starts an experiment. At `rest` the signals were zero before their first sample. Else their
  // past is unknown: the first `skipped` samples give no rows, and from then on the signals may
  // hold any free response of the quick filters or of `filter`.
  void start(bool rest, Index skipped, const System& filter);
  // The next samples, one a column.
  void add(const Matrix& signals);
  Products finish();

 private:
  void allow_for_past(Index skipped, const System& filter);
  void flush();
  void end_experiment();

  Products products_;
  Index size_;
  double share_, phase_ = 0;
  FilterBank bank_;
  Index skipped_ = 0, clock_ = 0, filled_ = 0;
  // The free responses over one block of samples, and the step from each block to the next.
  Matrix free_, onwards_;
  Matrix rows_, sums_;
  Vector squares_;
  double count_ = 0;
};

}  // namespace dissipa::audit
