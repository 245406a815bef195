#include "behavior/survivors/lateness.hpp"

#include <algorithm>
#include <cmath>

#include "behavior/candidates/proposals.hpp"

namespace dissipa {

std::optional<audit::Suspect> later_than_limit(const Finding& finding, const Setup& setup,
                                               const PlantOptions& options) {
  constexpr double kPlainlyLess = 0.03;  // Of the outputs' squares.
  const Lines& lines = *finding.lines;
  const Index limit = kLongestDelays / lines.inputs();
  Index reach = lines.period() - 1;  // A periodic input repeats any dead time after that.
  for (const Sheet& sheet : lines.sheets()) {
    if (sheet.recorded()) reach = std::min(reach, sheet.samples / 2 - 1);
  }
  if (reach <= limit || options.order >= 0) return {};
  std::vector<Index> shifts = likely_delays(lines, Fitter(lines, true).nothing(), reach);
  if (longest_of(shifts) <= limit) return {};
  // A slow or ringing plant also answers late. So the search is run on inputs that come later.
  for (Index& shift : shifts) shift = shift > limit ? shift - limit / 2 : 0;
  const Index lost = lines.held_before() ? 0 : longest_of(shifts);
  Setup shifted = setup;
  for (Trial& trial : shifted.trials) {
    const Index samples = trial.samples() - lost;
    trial.u = Matrix::NullaryExpr(samples, lines.inputs(), [&](Index t, Index j) {
                return trial.u(std::max<Index>(t + lost - shifts[j], 0), j);
              }).eval();
    trial.y = trial.y.bottomRows(samples).eval();
  }
  const Finding later = find_survivors(shifted, options);
  if (later.unexplained() >
      std::max(finding.unexplained() / 2, finding.unexplained() - kPlainlyLess))
    return {};
  for (Index j = 0; j < lines.inputs(); ++j) shifts[j] += later.best().delays[j];
  if (longest_of(shifts) <= limit) return {};
  return audit::Suspect{later.best().plant, shifts};
}

}  // namespace dissipa
