#include "linalg/fourier.hpp"

#include <cmath>
#include <unsupported/Eigen/FFT>

#include "base/random.hpp"

namespace dissipa {
namespace {

// Eigen's transform takes time in proportion to the length's largest prime factor.
constexpr Index kAffordableFactor = 61;

bool is_smooth(Index length, Index largest_factor) {
  for (Index factor = 2; factor <= largest_factor; ++factor) {
    while (length % factor == 0) length /= factor;
  }
  return length == 1;
}

// Other lengths become a convolution with a chirp (Bluestein, 1970).
ComplexVector transform(const ComplexVector& signal) {
  const Index length = signal.size();
  if (length <= 1) return signal;
  Eigen::FFT<double> fft;
  const auto forward = [&](const ComplexVector& values) {
    ComplexVector lines(values.size());
    fft.fwd(lines.data(), values.data(), values.size());
    return lines;
  };
  if (is_smooth(length, kAffordableFactor)) return forward(signal) / std::sqrt(real(length));
  Index padded = 1;
  while (padded < 2 * length - 1) padded *= 2;
  const ComplexVector chirp = ComplexVector::NullaryExpr(length, [&](Index k) {
    const auto square = static_cast<std::int64_t>(k) * k % (2 * length);
    return std::polar(1.0, -kPi * static_cast<double>(square) / real(length));
  });
  ComplexVector first = ComplexVector::Zero(padded);
  ComplexVector second = first;
  first.head(length) = signal.cwiseProduct(chirp);
  second.head(length) = chirp.conjugate();
  second.tail(length - 1) = chirp.tail(length - 1).reverse().conjugate();
  const ComplexVector product = forward(first).cwiseProduct(forward(second)).conjugate();
  return forward(product).head(length).conjugate().cwiseProduct(chirp) /
         (real(padded) * std::sqrt(real(length)));
}

// Eigen takes a real signal of such a length as a complex one of half the length.
bool halves(Index length) {
  return length % 4 == 0 && length > 4 && is_smooth(length, kAffordableFactor);
}

Eigen::FFT<double> real_fft() {
  Eigen::FFT<double> fft;
  fft.SetFlag(Eigen::FFT<double>::HalfSpectrum);
  fft.SetFlag(Eigen::FFT<double>::Unscaled);
  return fft;
}

}  // namespace

Index quick_length(Index most) {
  constexpr Index kQuickFactor = 7;
  for (Index length = most; length > most - most / 50; --length) {
    if (is_smooth(length, kQuickFactor)) return length;
  }
  return most;
}

ComplexVector real_transform(const Vector& signal) {
  const Index length = signal.size();
  if (length == 0) return {};
  if (!halves(length)) return transform(signal.cast<Complex>()).head(length / 2 + 1);
  ComplexVector lines(length / 2 + 1);
  real_fft().fwd(lines.data(), signal.data(), length);
  return lines / std::sqrt(real(length));
}

Vector inverse_real_transform(const ComplexVector& lines, Index samples) {
  if (samples == 0) return {};
  if (halves(samples)) {
    Vector signal(samples);
    real_fft().inv(signal.data(), lines.data(), samples);
    return signal / std::sqrt(real(samples));
  }
  const Index mirrored = (samples - 1) / 2;
  ComplexVector conjugate(samples);
  conjugate.head(samples - mirrored) = lines.conjugate();
  conjugate.tail(mirrored) = lines.segment(1, mirrored).reverse();
  return transform(conjugate).real();
}

}  // namespace dissipa
