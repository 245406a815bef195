#include "classical/bode.hpp"

#include "base/interrupt.hpp"
#include "model/frequency.hpp"
#include "model/sizes.hpp"

namespace dissipa {

Result<Bode> bode_of(const Network& network, const Vector& frequencies, bool opened,
                     double confidence) {
  if (auto failure = check_confidence(confidence)) return *failure;
  const Index lines = frequencies.size();
  const auto values_of = [&](const System& system) {
    FrequencyResponse response(with_scaled_states(system));
    ComplexVector values = ComplexVector::Zero(lines);
    for (Index k = 0; k < lines && !interrupted(); ++k) {
      const Complex value = response.at(frequencies(k))(0, 0);
      values(k) = opened ? value / (1.0 - value) : value;
    }
    return values;
  };
  Bode bode{values_of(network.system()), {}};
  const Uncertainty uncertainty(network, confidence);
  if (uncertainty.any()) {
    const auto errors_of = [&](const System& system) -> Vector {
      const ComplexVector logarithms = (values_of(system).array() / bode.values.array()).log();
      return stacked(logarithms.real(), logarithms.imag());
    };
    bode.errors = uncertainty.envelope(errors_of, Vector::Zero(2 * lines));
    const std::vector<Band> unexcited = network.unexcited();
    const std::vector<Band> contradicted = uncertainty.objections().bands();
    for (Index k = 0; k < 2 * lines; ++k) {
      const double frequency = frequencies(k % lines);
      if (!in_bands(unexcited, frequency) && !in_bands(contradicted, frequency)) continue;
      bode.errors.low(k) = -kInfinity;
      bode.errors.high(k) = kInfinity;
    }
  }
  if (interrupted()) return interruption();
  return bode;
}

}  // namespace dissipa
