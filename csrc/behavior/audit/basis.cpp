#include "behavior/audit/basis.hpp"

#include <algorithm>
#include <cmath>

namespace dissipa::audit {

ComplexVector Basis::at(double frequency) const {
  const Complex delay = std::polar(1.0, -frequency);
  ComplexVector values(size() + 1);
  values(0) = 1;
  for (Index k = 0; k < delays; ++k) values(k + 1) = values(k) * delay;
  Complex passed = values(delays) * delay;
  for (Index k = 0; k < poles.size(); ++k) {
    const Complex denominator = 1.0 - poles(k) * delay;
    values(delays + 1 + k) = passed * std::conj(denominator) / std::norm(denominator);
    passed = values(delays + 1 + k) * (delay - poles(k));
  }
  return values;
}

ComplexMatrix combined(const View& groups, const Complex* basis, Index width) {
  ComplexMatrix sum = ComplexMatrix::Zero(groups.rows(), width);
  for (Index column = 0; column < groups.cols(); ++column) {
    for (Index row = 0; row < groups.rows(); ++row)
      sum(row, column % width) += groups(row, column) * basis[column / width];
  }
  return sum;
}

Basis basis_for(Index samples, Index longest, Index channels) {
  constexpr Index kDelays = 12;  // Enough for several resonances, however sharp.
  constexpr double kFastestRate = 0.5;
  constexpr double kPolesPerOctave = 2;
  // Time constants within the longest experiment, for each channel: of the slowest function, and of
  // a quick one. Slower functions would outnumber the lines that the record has down there.
  constexpr double kSlowestDecay = 6;
  constexpr double kQuickDecay = 30;
  constexpr Index kRowsPerLag = 8;  // Each delay that counts as quick costs an experiment a row.
  const double span = real(longest) / real(channels);
  // Many short experiments together do fill the slowest functions that any of them can hold.
  const double joint_span =
      std::min(real(samples) / real(channels), kSlowestDecay * real(longest) / 3);
  constexpr Index kMostColumns = 240;  // The cost grows with their square.
  constexpr Index kSamplesPerColumn = 3;
  const double slowest = std::min(kSlowestDecay / joint_span, kFastestRate);
  const auto wanted = static_cast<Index>(kPolesPerOctave * std::log2(kFastestRate / slowest)) + 1;
  const Index room = std::min(samples / kSamplesPerColumn, kMostColumns) / channels;
  Basis basis;
  const Index size = std::min(kDelays + wanted, room);
  basis.delays = (kDelays * size + kDelays + wanted - 1) / (kDelays + wanted);
  const Eigen::ArrayXd rates =
      Eigen::ArrayXd::LinSpaced(size - basis.delays, std::log(kFastestRate), std::log(slowest))
          .exp();
  basis.poles = (-rates).exp();
  basis.quick = basis.delays + (rates * span > kQuickDecay).count();
  if (longest < kRowsPerLag * basis.delays) basis.quick = longest / kRowsPerLag;
  return basis;
}

FilterBank::FilterBank(const Basis& basis, Index channels)
    : basis_(basis), outputs_(Matrix::Zero(channels, basis.size() + 1)), passing_(channels) {}

void FilterBank::push(const double* sample) {
  constexpr double kNotSubnormal = 1e-100;  // A state that decays any further is slow to compute.
  const Index channels = outputs_.rows();
  double* state = outputs_.data() + basis_.delays * channels;
  double* passing = passing_.data();
  for (Index c = 0; c < channels; ++c) passing[c] = state[c] + kNotSubnormal;
  std::copy_backward(outputs_.data(), state, state + channels);
  std::copy_n(sample, channels, outputs_.data());
  for (const double pole : basis_.poles) {
    state += channels;
    for (Index c = 0; c < channels; ++c) {
      const double before = state[c];
      state[c] = passing[c] + pole * before;
      passing[c] = (1 - pole * pole) * before - pole * passing[c];
    }
  }
}

}  // namespace dissipa::audit
