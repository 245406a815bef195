#include "record/design.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <unsupported/Eigen/FFT>
#include <vector>

#include "base/interrupt.hpp"
#include "base/random.hpp"

namespace dissipa {
namespace {

constexpr Index kMaxDesignedValues = Index{1} << 26;

// Feedback masks of Galois shift registers of maximal period, for 5 to 27 bits.
constexpr unsigned kFewestBits = 5;
constexpr std::array<std::uint32_t, 23> kMasks{
    0x14,     0x30,     0x60,     0xB8,     0x110,     0x240,     0x500,    0x829,
    0x100D,   0x2015,   0x6000,   0xD008,   0x12000,   0x20400,   0x40023,  0x90000,
    0x140000, 0x300000, 0x420000, 0xE10000, 0x1200000, 0x2000023, 0x4000013};

// The inputs take consecutive stretches of one sequence, so none is a short delay of another.
Matrix prbs(Index samples, Index inputs, Band band, Random& random) {
  const auto hold = static_cast<Index>(std::clamp(kPi / band.high + 1e-9, 1.0, real(samples)));
  const Index chips = (samples + hold - 1) / hold;
  unsigned bits = kFewestBits;
  while ((Index{1} << bits) - 1 < chips * inputs && bits + 1 < kFewestBits + kMasks.size()) ++bits;
  auto state = static_cast<std::uint32_t>(1 + random.bits() % ((1U << bits) - 1));
  Matrix signal(inputs, samples);
  for (Index k = 0; k < chips * inputs; ++k) {
    const bool high = (state & 1U) != 0;
    state = (state >> 1U) ^ (high ? kMasks[bits - kFewestBits] : 0);
    const Index start = k % chips * hold;
    signal.row(k / chips)
        .segment(start, std::min(hold, samples - start))
        .setConstant(high ? 1 : -1);
  }
  return signal;
}

// The FFT is slow for a length with a large prime factor; such a record is cut from a longer
// period.
Index period_for(Index samples) {
  for (Index period = samples;; ++period) {
    Index rest = period;
    for (Index factor = 2; factor < 200; ++factor) {
      while (rest % factor == 0) rest /= factor;
    }
    if (rest == 1) return period;
  }
}

// Equal lines with random phases. Clipping the peaks and restoring the lines lowers the crest
// factor.
Result<Matrix> multisine(Index samples, Index inputs, Band band, Random& random) {
  const Index period = period_for(samples);
  const double spacing = 2 * kPi / real(period);
  const Index first = std::max<Index>(1, std::llround(std::ceil(band.low / spacing - 1e-9)));
  const Index last =
      std::min<Index>((period - 1) / 2, std::llround(std::floor(band.high / spacing + 1e-9)));
  if (last - first < 1) {
    return data_error(
        "With %td samples the band holds fewer than two lines of a multisine. Give more samples or "
        "a wider band.",
        samples);
  }
  Eigen::FFT<double> fft;
  fft.SetFlag(Eigen::FFT<double>::HalfSpectrum);
  std::vector<Complex> lines(period / 2 + 1);
  Vector wave(period);
  Matrix signal(inputs, samples);
  for (Index i = 0; i < inputs && !interrupted(); ++i) {
    for (Complex& line : lines) line = std::polar(1.0, 2 * kPi * random.uniform());
    for (int round = samples > 200'000 ? 0 : 20; !interrupted(); --round) {
      for (Index k = 0; k <= period / 2; ++k)
        lines[k] = k >= first && k <= last ? std::polar(1.0, std::arg(lines[k])) : 0;
      fft.inv(wave.data(), lines.data(), period);
      if (round == 0) break;
      const double limit = 0.8 * largest(wave);
      wave = wave.cwiseMin(limit).cwiseMax(-limit);
      fft.fwd(lines.data(), wave.data(), period);
    }
    signal.row(i) = wave.head(samples) / largest(wave.head(samples));
  }
  return signal;
}

}  // namespace

Result<Matrix> design_input(SignalKind kind, Index samples, Index inputs, Band band,
                            std::uint64_t seed) {
  if (samples < 1 || inputs < 1 || inputs >= kMaxChannels ||
      samples > kMaxDesignedValues / inputs) {
    return data_error(
        "%td samples of %td inputs are past the limits of 2^26 values and %td inputs. Ask for "
        "fewer.",
        samples, inputs, kMaxChannels - 1);
  }
  if (!(band.low >= 0 && band.low < band.high && band.high <= kPi * (1 + 1e-12))) {
    return data_error(
        "The band is %g to %g rad/sample. Give a rising pair from 0 to pi, which is half the "
        "sample rate.",
        band.low, band.high);
  }
  Random random(seed);
  if (kind == SignalKind::kPrbs) return prbs(samples, inputs, band, random);
  return multisine(samples, inputs, band, random);
}

SamplesNeeded samples_needed(Index order, Index inputs, Index outputs) {
  // The lag can be as long as the order. A window holds one sample more, and the record as many
  // windows as a window has values, with a few to spare. With noise, 100 samples a coefficient
  // bring the errors to about a tenth of the noise level.
  const Index exact = (order + 3) * (inputs + outputs + 1) + 1;
  return {exact,
          std::max(10 * exact, 100 * (order * (inputs + outputs) + inputs * outputs) / outputs)};
}

}  // namespace dissipa
