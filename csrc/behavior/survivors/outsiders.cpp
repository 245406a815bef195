#include "behavior/survivors/outsiders.hpp"

#include <algorithm>
#include <cmath>

#include "behavior/candidates/proposals.hpp"
#include "linalg/decompositions.hpp"
#include "linalg/fourier.hpp"

namespace dissipa {
namespace {

// Any plant as a candidate, for which all measured lines count alike.
Candidate unweighted(const Lines& lines, const System& plant, const std::vector<Index>& delays,
                     const std::vector<double>& tones) {
  const Schur schur = real_schur(plant.a);
  Candidate candidate{projected(plant, schur.basis.transpose(), schur.basis), delays,
                      std::vector<bool>(delays.size(), true), tones};
  candidate.plant.a = schur.form;
  clear_nuisance(lines, candidate);
  for (const Sheet& sheet : lines.sheets()) {
    candidate.noise.weights.emplace_back(
        Matrix::Constant(sheet.size(), plant.outputs(), sheet.measured() ? 1 : 0));
  }
  return candidate;
}

}  // namespace

bool may_miss_a_mode(const Setup& setup, const System& plant, const std::vector<Index>& delays) {
  const Index samples = longest_of(setup.trials);
  const Index lead = samples - quick_length(samples - longest_of(delays));
  const Lines lines(setup.trials, false, lead, setup.top, setup.period);
  Candidate candidate = with_best_nuisance(lines, unweighted(lines, plant, delays, {}));
  candidate.noise = NoiseMeter(lines, Colour::kMeasured).measure(candidate.errors);
  return hints_at_a_resonance(lines, candidate);
}

double simulation_error(const Finding& finding, const System& plant,
                        const std::vector<Index>& delays) {
  const Lines& lines = *finding.lines;
  const Lines unbound(lines.trials(), false, lines.lead(), lines.top(), lines.period());
  const Candidate candidate = unweighted(unbound, plant, delays, finding.best().tones);
  const Equations equations = equations_of(unbound, candidate, Scope::kResidues);
  return equations.gram(equations.size(), equations.size());
}

}  // namespace dissipa
