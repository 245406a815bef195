#include "behavior/audit/products.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/decompositions.hpp"

namespace dissipa::audit {
namespace {

constexpr Index kRowBlock = 256;
// Of a column's own squares. It keeps rounding from passing for a signal.
constexpr double kRelativeRidge = 1e-12;
constexpr double kLeastSquares = 1e-24;

}  // namespace

std::vector<Index> Products::columns(Channels chosen, Index from, Index to) const {
  std::vector<Index> found;
  for (Index k = from; k <= to; ++k) {
    for (Index c = 0; c < chosen.count; ++c) found.push_back(k * channels + chosen.first + c);
  }
  return found;
}

Matrix Products::root(const std::vector<Index>& chosen) const {
  return ridged_cholesky(gram(chosen, chosen));
}

Products products_of(const Summary& summary, const Vector& scales, Index depth) {
  const Index channels = summary.channels();
  const Index size = depth * channels;
  const auto place = [&](Index column) {
    return summary.column(depth - 1 - column / channels, column % channels);
  };
  Matrix gram = Matrix::NullaryExpr(size, size, [&](Index i, Index j) {
    return summary.high(std::min(place(i), place(j)), std::max(place(i), place(j))) /
           (scales(i % channels) * scales(j % channels));
  });
  gram.diagonal().array() += kRelativeRidge * gram.diagonal().array() + kLeastSquares;
  return {
      {depth - 1, {}, depth - 1}, channels, std::move(gram), static_cast<double>(summary.windows)};
}

ProductSums::ProductSums(Basis basis, Index channels, Index unfiltered, double share)
    : products_{std::move(basis), channels, {}},
      size_((products_.basis.size() + 1) * channels + unfiltered),
      share_(share),
      bank_(products_.basis, channels),
      squares_(Vector::Zero(size_)) {
  products_.gram = Matrix::Zero(size_, size_);
}

void ProductSums::start(bool rest, Index skipped, const System& filter) {
  end_experiment();
  bank_.reset();
  skipped_ = clock_ = 0;
  free_ = Matrix(0, kRowBlock);
  if (!rest) allow_for_past(skipped, filter);
  rows_.resize(size_ + 1 + free_.rows(), kRowBlock);
  sums_ = Matrix::Zero(rows_.rows(), rows_.rows());
}

void ProductSums::allow_for_past(Index skipped, const System& filter) {
  const Basis& basis = products_.basis;
  skipped_ = skipped + std::min(basis.delays, basis.quick);
  // A chain of lags has the same free responses as the quick sections.
  const Vector poles = basis.poles.head(std::max<Index>(basis.quick - basis.delays, 0));
  Matrix chain = poles.asDiagonal();
  for (Index k = 1; k < poles.size(); ++k) chain(k - 1, k) = 1 - poles(k - 1);
  const Matrix both = block_diagonal(chain, filter.a);
  // Any mix of the outputs sees all modes, unless its weights are related as the outputs are.
  const Vector mix = Vector::LinSpaced(filter.outputs(), 1, real(filter.outputs())).cwiseSqrt();
  const Matrix seen =
      side_by_side(Matrix::Identity(1, poles.size()), transposed_times(mix, filter.c));
  free_ = observability_matrix(both, seen, kRowBlock).transpose();
  onwards_ = power(both, kRowBlock).transpose();
}

void ProductSums::add(const Matrix& signals) {
  constexpr double kGoldenRatio = 0.6180339887498949;  // Its multiples follow no input's period.
  constexpr double kDiedOut = 1e-12;
  const Index filtered = bank_.outputs().size();
  for (Index t = 0; t < signals.cols(); ++t) {
    bank_.push(&signals(0, t));
    if (skipped_ > 0) {
      --skipped_;
      continue;
    }
    phase_ += phase_ + kGoldenRatio < 1 ? kGoldenRatio : kGoldenRatio - 1;
    // A step may come at once, and then the first rows are all that shows the level before it.
    if (phase_ < share_ || count_ < kRowBlock) {
      double* row = std::copy_n(bank_.outputs().data(), filtered, &rows_(0, filled_++));
      row = std::copy_n(signals.col(t).data() + products_.channels, size_ - filtered, row);
      *row++ = 1;
      std::copy_n(free_.col(clock_).data(), free_.rows(), row);
      ++count_;
      if (filled_ == kRowBlock) flush();
    }
    if (++clock_ < kRowBlock) continue;
    clock_ = 0;
    if (free_.rows() == 0) continue;
    free_ = times(onwards_, free_);
    free_ = (free_.array().abs() > kDiedOut * kDiedOut).select(free_, 0.0);
    if (largest(free_) > kDiedOut) continue;
    flush();
    free_.resize(0, kRowBlock);
  }
}

void ProductSums::flush() {
  const Index height = size_ + 1 + free_.rows();
  Matrix sum = sums_.topLeftCorner(height, height);
  add_outer_product(sum, rows_.topLeftCorner(height, filled_));
  sums_.topLeftCorner(height, height) = sum;
  filled_ = 0;
}

// Takes the experiment's offset and transient out of its sums: their Schur complement.
void ProductSums::end_experiment() {
  if (count_ == 0) return;
  flush();
  const Index nuisances = sums_.rows() - size_;
  if (count_ > real(nuisances)) {
    Matrix own = sums_.bottomRightCorner(nuisances, nuisances);
    own.diagonal().array() += kRelativeRidge * own.diagonal().array() + kLeastSquares;
    const Matrix taken =
        solve_lower(ridged_cholesky(std::move(own)), sums_.bottomLeftCorner(nuisances, size_));
    products_.gram += sums_.topLeftCorner(size_, size_) - transposed_times(taken, taken);
    products_.freedom += count_ - real(nuisances);
    squares_ += sums_.diagonal().head(size_);
  }
  count_ = 0;
}

Products ProductSums::finish() {
  end_experiment();
  products_.gram.diagonal().array() += kRelativeRidge * squares_.array() + kLeastSquares;
  return products_;
}

}  // namespace dissipa::audit
