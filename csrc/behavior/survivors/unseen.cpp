#include "behavior/survivors/unseen.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "behavior/candidates/equations.hpp"

namespace dissipa {
namespace {

// That of a coupling or a sensor's mount. Any record could hide a much sharper resonance.
constexpr double kHiddenDamping = 0.05;
constexpr double kWeaker = 0.3;         // The least that still trebles the response.
constexpr double kFrequencyStep = 1.3;  // The cost about trebles from one to the next.
// In the cost: a record that objects less allows the resonance at the usual confidences, and one
// that objects more will do so at all lower frequencies too.
constexpr double kAllowed = 3;
constexpr double kRuledOut = 30;

// 1 - k (z - 1)^2 / ((z - p) (z - conj p)): no gain or lag at low frequencies, where the record
// knows both, and at a strength of 1 zero at the Nyquist frequency.
System resonance_at(double frequency, double strength) {
  const Complex pole = std::exp(frequency * Complex(-kHiddenDamping, 1));
  const double k = strength * std::norm(pole + 1.0) / 4;
  const Complex residue = -k * (pole - 1.0) * (pole - 1.0) / (pole - std::conj(pole));
  Matrix whole(3, 3);
  whole << pole.real(), -pole.imag(), 1, pole.imag(), pole.real(), 0, 2 * residue.real(),
      -2 * residue.imag(), 1 - k;
  return unpacked(whole, 2);
}

// The resonance comes before each input, and its states after the plant's.
Candidate behind(const Lines& lines, Candidate candidate, const System& resonance) {
  System all = resonance;
  for (Index j = 1; j < lines.inputs(); ++j) all = appended(all, resonance);
  candidate.plant = transposed(in_series(transposed(candidate.plant), transposed(all)));
  for (std::size_t e = 0; e < lines.trials().size() && !lines.rest(); ++e)
    candidate.nuisance[e] = Vector::Zero(nuisance_size(lines, candidate));
  return with_best_nuisance(lines, std::move(candidate));
}

double weighted_squares(const Candidate& candidate) {
  double sum = 0;
  for (std::size_t e = 0; e < candidate.errors.size(); ++e)
    sum +=
        candidate.errors[e].cwiseAbs2().cwiseProduct(candidate.noise.weights[e].cwiseAbs2()).sum();
  return sum;
}

}  // namespace

std::optional<Unseen> behind_a_resonance(const Lines& lines, const Candidate& best) {
  const double own = weighted_squares(best);
  const double lowest = 2 * kPi / real(lines.longest());
  std::optional<Unseen> found;
  for (const double strength : {1.0, kWeaker}) {
    double frequency = std::min(lines.top(), kPi / 2);
    for (double loss = 0; loss < kRuledOut && frequency > lowest && !interrupted();) {
      Candidate trial = behind(lines, best, resonance_at(frequency, strength));
      loss = weighted_squares(trial) - own;
      if (loss < kAllowed) found = Unseen{std::move(trial.plant), std::max(loss, 0.0)};
      frequency /= kFrequencyStep;
    }
    if (found) break;
  }
  return found;
}

}  // namespace dissipa
