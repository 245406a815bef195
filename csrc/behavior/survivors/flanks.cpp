#include "behavior/survivors/flanks.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "behavior/candidates/equations.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

// Whether the squared errors on both sides of a frequency are halved, on some output.
bool halves_the_flanks(const Lines& lines, double centre, const Candidate& candidate,
                       const Candidate& holder) {
  constexpr double kPeak = 1.5;  // Lines to either side, which a mode's own parameters can fit.
  constexpr double kFlank = 8;   // Enough lines that chance does not halve them.
  const double spacing = 2 * kPi / real(lines.period());
  Eigen::ArrayX<bool> shown = Eigen::ArrayX<bool>::Constant(lines.outputs(), true);
  for (const double from : {centre - kFlank * spacing, centre + kPeak * spacing}) {
    Eigen::ArrayXd excess = Eigen::ArrayXd::Zero(lines.outputs());
    for (Index e = 0; e < lines.measured_sheets(); ++e) {
      const Vector& grid = lines.sheets()[e].frequencies;
      const auto line_at = [&](double frequency) {
        return std::lower_bound(grid.begin(), grid.end(), frequency) - grid.begin();
      };
      const Index first = line_at(from);
      const Index count = line_at(from + (kFlank - kPeak) * spacing) - first;
      const auto squares = [&](const Candidate& one) -> Eigen::ArrayXd {
        return one.errors[e].middleRows(first, count).colwise().squaredNorm().transpose();
      };
      excess += squares(candidate) - squares(holder) / 2;
    }
    shown = shown && excess < 0;
  }
  return shown.any();
}

}  // namespace

bool shows_on_its_flanks(const Lines& lines, Complex pole, const Candidate& candidate,
                         const Candidate& holder) {
  constexpr double kFewestPeriods = 4;  // A slower mode has no lower flank to speak of.
  const double centre = std::abs(std::arg(pole));
  const double samples = real(lines.period());
  if (centre * samples < 2 * kPi * kFewestPeriods ||
      !halves_the_flanks(lines, centre, candidate, holder))
    return false;
  if ((1 - std::abs(pole)) * samples > 1) return true;
  const auto beats_with_a_tone = [&](Candidate other) {
    other.tones.push_back(centre);
    clear_nuisance(lines, other);
    return halves_the_flanks(lines, centre, candidate, with_best_nuisance(lines, std::move(other)));
  };
  Candidate undriven = candidate;
  System& plant = undriven.plant;
  const Eigen::ArrayXcd poles = schur_eigenvalues(plant.a);
  const Matrix projector = spectral_projector({plant.a, identity(plant.order())},
                                              poles == pole || poles == std::conj(pole));
  plant.b -= times(projector, plant.b);
  return plant.b.allFinite() && beats_with_a_tone(holder) && beats_with_a_tone(std::move(undriven));
}

}  // namespace dissipa
