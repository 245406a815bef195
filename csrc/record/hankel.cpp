#include "record/hankel.hpp"

#include <algorithm>
#include <cmath>
#include <unsupported/Eigen/FFT>

#include "base/interrupt.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

// Up to this many terms or results, plain sums are quicker than transforms.
constexpr Index kDirectCorrelation = 128;
// Simulating or filtering a signal leaves errors of many times epsilon.
constexpr double kRoundingRank = 1e-11;

using Series = Eigen::Ref<const Vector>;

// sums(i) = sum over j of signal(i + j) weights(j), for every i at which the weights fit.
class Correlator {
 public:
  Correlator() { fft_.SetFlag(Eigen::FFT<double>::HalfSpectrum); }

  Vector operator()(const Series& signal, const Series& weights) {
    const Index terms = weights.size();
    const Index count = signal.size() - terms + 1;
    const Index shorter = std::min(terms, count);
    const bool direct = shorter <= kDirectCorrelation;
    // The longer side is cut into tiles, which stay in the cache and keep the transforms short.
    Index size = 4096;
    while (size < std::min(4 * shorter, signal.size())) size *= 2;
    const Index tile = size - shorter + 1;
    Vector sums = Vector::Zero(count);
    for (Index i = 0; i < count; i += count == shorter ? count : tile) {
      for (Index j = 0; j < terms && !interrupted(); j += count == shorter ? tile : terms) {
        const Index height = count == shorter ? count : std::min(tile, count - i);
        const Index width = count == shorter ? std::min(tile, terms - j) : terms;
        const Series piece = signal.segment(i + j, height + width - 1);
        const Series part = weights.segment(j, width);
        sums.segment(i, height) += direct ? by_sums(piece, part) : by_transforms(piece, part, size);
      }
    }
    return sums;
  }

 private:
  static Vector by_sums(const Series& signal, const Series& weights) {
    Vector sums = Vector::Zero(signal.size() - weights.size() + 1);
    if (sums.size() < weights.size()) {
      for (Index i = 0; i < sums.size(); ++i)
        sums(i) = signal.segment(i, weights.size()).dot(weights);
    } else {
      for (Index j = 0; j < weights.size(); ++j)
        sums += weights(j) * signal.segment(j, sums.size());
    }
    return sums;
  }

  ComplexVector spectrum(const Series& values, Index size) {
    Vector padded = Vector::Zero(size);
    padded.head(values.size()) = values;
    ComplexVector result(size / 2 + 1);
    fft_.fwd(result.data(), padded.data(), size);
    return result;
  }

  Vector by_transforms(const Series& signal, const Series& weights, Index size) {
    const ComplexVector product =
        spectrum(signal, size).cwiseProduct(spectrum(weights, size).conjugate());
    Vector circular(size);
    fft_.inv(circular.data(), product.data(), size);
    return circular.head(signal.size() - weights.size() + 1);
  }

  Eigen::FFT<double> fft_;
};

}  // namespace

Result<Hankel> Hankel::of(std::vector<Samples> signals, Index depth) {
  if (signals.empty() || depth < 1) return data_error("Give a signal, and a depth of at least 1.");
  for (const Samples& signal : signals) {
    if (signal.cols() == 0 || signal.cols() != signals.front().cols()) {
      return data_error("The signals differ in their channels. Give the same ones for each.");
    }
    if (signal.rows() < depth) {
      return data_error(
          "A signal of %td samples holds no window of %td. Lower the depth, or leave it out.",
          signal.rows(), depth);
    }
  }
  return Hankel(std::move(signals), depth);
}

Index Hankel::cols() const {
  Index windows = 0;
  for (const Samples& signal : signals_) windows += signal.rows() - depth_ + 1;
  return windows;
}

Matrix Hankel::times(const View& x) const {
  Correlator correlate;
  Matrix product = Matrix::Zero(rows(), x.cols());
  Index first = 0;
  for (const Samples& signal : signals_) {
    const Index windows = signal.rows() - depth_ + 1;
    for (Index k = 0; k < x.cols(); ++k) {
      Eigen::Map<Matrix> window(product.col(k).data(), channels(), depth_);
      for (Index i = 0; i < channels(); ++i) {
        window.row(i) += correlate(signal.col(i), x.col(k).segment(first, windows)).transpose();
      }
    }
    first += windows;
  }
  return product;
}

Matrix Hankel::transposed_times(const View& x) const {
  Correlator correlate;
  Matrix product = Matrix::Zero(cols(), x.cols());
  Index first = 0;
  for (const Samples& signal : signals_) {
    const Index windows = signal.rows() - depth_ + 1;
    for (Index k = 0; k < x.cols(); ++k) {
      const Eigen::Map<const Matrix> window(x.col(k).data(), channels(), depth_);
      for (Index i = 0; i < channels(); ++i) {
        product.col(k).segment(first, windows) +=
            correlate(signal.col(i), Vector(window.row(i).transpose()));
      }
    }
    first += windows;
  }
  return product;
}

Result<Hankel::Rank> Hankel::rank(Index count) const {
  if (count < 1 || count > std::min(rows(), kMaxWindow)) {
    return data_error("The rank test needs %td rows, past the limit of %td. Lower the depth.",
                      count, std::min(rows(), kMaxWindow));
  }
  Vector norms = Vector::Zero(channels());
  for (Index i = 0; i < channels(); ++i) {
    for (const Samples& signal : signals_)
      norms(i) = std::hypot(norms(i), signal.col(i).stableNorm());
    if (norms(i) == 0) norms(i) = 1;
  }
  // The windows pass through a QR factorization, a batch at a time, below the factor so far.
  Matrix batch = Matrix::Zero(count + std::max<Index>(4 * count, 1024), count);
  Index filled = count;
  const auto absorb = [&] {
    batch.topRows(count) = triangular_factor(batch.topRows(filled));
    filled = count;
  };
  for (const Samples& signal : signals_) {
    const Index windows = signal.rows() - depth_ + 1;
    for (Index start = 0; start < windows;) {
      if (interrupted()) return interruption();
      const Index length = std::min(windows - start, batch.rows() - filled);
      for (Index k = 0; k < count; ++k) {
        const Index i = k % channels();
        batch.col(k).segment(filled, length) =
            signal.col(i).segment(start + k / channels(), length) / norms(i);
      }
      start += length;
      filled += length;
      if (filled == batch.rows()) absorb();
    }
  }
  absorb();
  Vector values = svd(batch.topRows(count)).values.head(std::min(count, cols()));
  if (values(0) > 0) values /= double{values(0)};
  return Rank{(values.array() > kRoundingRank).count(), values};
}

}  // namespace dissipa
