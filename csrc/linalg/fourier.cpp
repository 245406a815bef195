// Stockham's passes, each a product with a small Fourier matrix, so that the kernels do the work.
// A complex signal is a matrix of two columns here: its real and its imaginary parts.
#include "linalg/fourier.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/random.hpp"
#include "kernels/kernels.hpp"

namespace dissipa {
namespace {

// A pass takes time in proportion to its factor. Past this one, a convolution is quicker.
constexpr Index kAffordableFactor = 199;
// Small primes are joined up to here, since each pass also moves all the data.
constexpr Index kJoinedFactor = 10;

// Descending, and empty if the length has a prime factor above `largest_prime`.
std::vector<Index> factors_of(Index length, Index largest_prime) {
  std::vector<Index> factors;
  for (Index factor = kJoinedFactor; factor > 1; --factor) {
    for (; length % factor == 0; length /= factor) factors.push_back(factor);
  }
  for (Index prime = kJoinedFactor + 1; prime <= std::min(length, largest_prime); ++prime) {
    for (; length % prime == 0; length /= prime) factors.insert(factors.begin(), prime);
  }
  return length == 1 ? factors : std::vector<Index>();
}

// Splits each of `ways` interleaved signals into `kept` of the `factor` shorter ones whose lines
// together are its own. A real signal has only one column.
Matrix split(const Matrix& signals, Index ways, Index factor, Index kept,
             const ComplexVector& roots) {
  const Index rows = signals.rows() / factor;
  Matrix fourier(signals.cols() * factor, 2 * kept);
  for (Index k = 0; k < kept; ++k) {
    for (Index j = 0; j < factor; ++j) {
      const Complex root = roots(j * k % factor * (roots.size() / factor));
      fourier(j, k) = root.real();
      fourier(j, kept + k) = -root.imag();
      if (signals.cols() == 1) continue;
      fourier(factor + j, k) = root.imag();
      fourier(factor + j, kept + k) = root.real();
    }
  }
  const Index length = rows / ways;
  const Index spacing = roots.size() / (length * factor);
  const Eigen::Map<const Matrix> parts(signals.data(), rows, fourier.rows());
  Matrix mixed = times(parts, fourier);
  mixed.resize(rows * kept, 2);
  if (length == 1) return mixed;
  Matrix shorter(rows * kept, 2);
  best_kernels().twiddle({length, kept, ways, mixed.data(),
                          reinterpret_cast<const double*>(roots.data()), spacing, shorter.data()});
  return shorter;
}

// Lines 0 to count - 1, unscaled. Half of a real signal's first pass mirrors the other half.
ComplexVector by_factors(Matrix signals, const std::vector<Index>& factors, Index count) {
  const Index length = signals.rows();
  const ComplexVector roots = phasors(2 * kPi / real(length), length);
  const Index first = factors[0];
  const Index kept = signals.cols() == 1 ? first / 2 + 1 : first;
  Index ways = 1;
  for (const Index factor : factors) {
    const Index more = ways == 1 ? kept : factor;
    signals = split(signals, ways, factor, more, roots);
    ways *= more;
  }
  ComplexVector lines(count);
  for (Index block = 0, k = 0; k < count; ++block) {
    for (Index way = 0; way < first && k < count; ++way, ++k) {
      const Index at = way < kept ? block * kept + way : ways - (block + 1) * kept + first - way;
      lines(k) = {signals(at, 0), way < kept ? signals(at, 1) : -signals(at, 1)};
    }
  }
  return lines;
}

// The same for any length, as a convolution with a chirp (Bluestein, 1970).
ComplexVector by_chirp(const Vector& signal, Index count) {
  const Index length = signal.size();
  const Index padded = quick_length_from(length + count);
  const auto forward = [factors = factors_of(padded, kJoinedFactor)](const ComplexVector& values) {
    return by_factors(side_by_side(values.real(), values.imag()), factors, values.size());
  };
  const ComplexVector roots = phasors(kPi / real(length), 2 * length);
  const ComplexVector chirp = ComplexVector::NullaryExpr(
      length, [&](Index k) { return roots(static_cast<std::int64_t>(k) * k % (2 * length)); });
  ComplexVector first = ComplexVector::Zero(padded);
  ComplexVector second = first;
  first.head(length) = signal.cwiseProduct(chirp.conjugate());
  second.head(count) = chirp.head(count);
  second.tail(length - 1) = chirp.tail(length - 1).reverse();
  const ComplexVector product = forward(first).cwiseProduct(forward(second)).conjugate();
  return forward(product).head(count).cwiseProduct(chirp.head(count)).conjugate() / real(padded);
}

}  // namespace

ComplexVector phasors(double step, Index count) {
  const auto root = [&](Index k) { return std::polar(1.0, step * real(k)); };
  const Index block = std::min(static_cast<Index>(std::sqrt(real(count))) + 1, count);
  ComplexVector roots(count);
  for (Index k = 0; k < block; ++k) roots(k) = root(k);
  for (Index first = block; first < count; first += block) {
    const Complex turn = root(first);
    for (Index k = 0; k < std::min(block, count - first); ++k) {
      const double x = roots(k).real();
      const double y = roots(k).imag();
      roots(first + k) = {x * turn.real() - y * turn.imag(), x * turn.imag() + y * turn.real()};
    }
  }
  return roots;
}

Index quick_length(Index most) {
  for (Index length = most; length > most - most / 50; --length) {
    if (!factors_of(length, kJoinedFactor).empty()) return length;
  }
  return most;
}

Index quick_length_from(Index least) {
  while (factors_of(least, kJoinedFactor).empty()) ++least;
  return least;
}

ComplexVector real_transform(const Vector& signal) {
  const Index length = signal.size();
  if (length <= 1) return signal.cast<Complex>();
  const std::vector<Index> factors = factors_of(length, kAffordableFactor);
  const Index count = length / 2 + 1;
  return (factors.empty() ? by_chirp(signal, count) : by_factors(signal, factors, count)) *
         (1 / std::sqrt(real(length)));
}

// Hartley's transform, the real less the imaginary part of Fourier's, is its own inverse.
Vector inverse_real_transform(const ComplexVector& lines, Index samples) {
  if (samples == 0) return {};
  const auto hartley = [samples](const ComplexVector& half) {
    const Index mirrored = (samples - 1) / 2;
    const auto inner = half.segment(1, mirrored);
    Vector whole(samples);
    whole.head(half.size()) = half.real();
    whole.segment(1, mirrored) -= inner.imag();
    whole.tail(mirrored) = (inner.real() + inner.imag()).reverse();
    return whole;
  };
  return hartley(real_transform(hartley(lines)));
}

}  // namespace dissipa
