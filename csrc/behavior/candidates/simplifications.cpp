#include "behavior/candidates/simplifications.hpp"

#include <algorithm>
#include <cmath>

#include "behavior/candidates/fitting.hpp"
#include "model/modes.hpp"

namespace dissipa {

// From rest, the simulation error would take a part of any slow response for a drift.
bool may_drift(const Lines& lines, const Candidate& candidate) {
  return !lines.is_response() && !candidate.drifts() &&
         !(lines.rest() && candidate.noise.colour == Colour::kIgnored);
}

std::vector<Candidate> without_a_mode(const Lines& lines, const Candidate& candidate) {
  const ComplexVector poles = schur_eigenvalues(candidate.plant.a);
  std::vector<Candidate> simpler;
  const auto add = [&](const System& plant) {
    simpler.push_back(candidate);
    simpler.back().plant = plant;
  };
  for (Index k = 0; k < poles.size(); k += poles(k).imag() != 0 ? 2 : 1) {
    const Index size = poles(k).imag() != 0 ? 2 : 1;
    Eigen::ArrayX<bool> kept = Eigen::ArrayX<bool>::Constant(poles.size(), true);
    kept.segment(k, size).setConstant(false);
    const Matrix projector = spectral_projector({candidate.plant.a, identity(poles.size())}, kept);
    if (!projector.allFinite()) continue;
    const Modes modes = modes_of(projector, poles.size() - size);
    const System rest = projected(candidate.plant, modes.left, modes.right);
    add(rest);
    // The transient of a slow mode may be all that a drift needs.
    constexpr double kSlow = 10 * kSettling;
    if (std::abs(poles(k) - 1.0) * real(lines.longest()) < kSlow && may_drift(lines, candidate)) {
      add(rest);
      simpler.back().tones.push_back(0);
    }
    // A well damped pair may stand for one real pole.
    if (size == 2 && std::abs(poles(k).imag()) < 1 - std::abs(poles(k))) {
      add({block_diagonal(rest.a, Matrix::Constant(1, 1, poles(k).real())),
           stacked(rest.b, candidate.plant.b.row(k)),
           side_by_side(rest.c, candidate.plant.c.col(k)), rest.d});
    }
  }
  return simpler;
}

Candidate without_tone(Candidate candidate, double tone) {
  candidate.tones.erase(std::find(candidate.tones.begin(), candidate.tones.end(), tone));
  return candidate;
}

}  // namespace dissipa
