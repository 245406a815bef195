#include "behavior/response/search.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "behavior/candidates/proposals.hpp"
#include "behavior/survivors/judgement.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

constexpr Index kSearchedLines = 500;  // More are thinned until the structure is nearly found.
constexpr double kEffort = 3;        // A response has no second route that could finish the search.
constexpr double kSmoothErrors = 2;  // Lines that share an error, where a model misses something.

// The dead time that leaves the phase least to turn from line to line. The upper lines decide,
// where modes turn it little.
Index steadiest_delay(const Sheet& sheet, Index longest) {
  const Index steps = sheet.size() - 1;
  const ComplexMatrix unit = sheet.y.cwiseQuotient(sheet.sizes.cast<Complex>());
  Eigen::ArrayXcd turns =
      unit.bottomRows(steps).cwiseProduct(unit.topRows(steps).conjugate()).rowwise().sum();
  const Eigen::ArrayXcd sample = sheet.z.tail(steps).array() / sheet.z.head(steps).array();
  // A longer delay turns the phase by more than half a turn between most lines.
  const double seen =
      kPi / median_of(sheet.frequencies.tail(steps) - sheet.frequencies.head(steps));
  Index best = 0;
  double most = -kInfinity;
  for (Index delay = 0; delay <= longest && real(delay) < seen; ++delay, turns *= sample) {
    if (turns.real().sum() > most) std::tie(best, most) = std::pair(delay, turns.real().sum());
  }
  return std::max<Index>(best - 1, 0);  // A state takes a sample too.
}

class Search {
 public:
  Search(const ScaledResponse& response, const PlantOptions& options)
      : response_(response),
        rules_{options.order, options.feedthrough},
        stable_(options.stable == true) {}

  std::unique_ptr<Lines> lines_of(std::vector<Sheet> sheets, bool may_grow,
                                  bool even_noise = true) const {
    const auto inputs = static_cast<Index>(sheets.size());
    const Index longest = rules_.order >= 0 ? 0 : kLongestDelays / inputs * response_.oversampling;
    return std::make_unique<Lines>(std::move(sheets), longest, may_grow, even_noise);
  }

  std::vector<Index> likely_delays() const {
    const Index longest = lines_of(response_.sheets, false)->longest_delay();
    std::vector<Index> delays;
    for (const Sheet& sheet : response_.sheets) delays.push_back(steadiest_delay(sheet, longest));
    return delays;
  }

  // As for a record, the search sets off from the least error of the response itself.
  Finding from(const std::vector<Index>& delays, bool may_grow) const {
    const Index searched =
        kSearchedLines / std::min<Index>(static_cast<Index>(response_.sheets.size()), 2);
    const bool many = response_.sheets[0].size() > 2 * searched;
    auto lines = lines_of(many ? thinned(response_.sheets, searched) : response_.sheets, may_grow);
    Fitter rough(*lines, stable_, Colour::kIgnored);
    const Candidate outline = contest(rough, rules_, delays).best;
    Fitter fitter(*lines, stable_, Colour::kMeasured, kEffort);
    Standing standing = outline.responds()
                            ? contest_from(fitter, rules_, fitter.reweighted(outline))
                            : contest(fitter, rules_, delays);
    return {std::move(lines), std::move(standing), outline, {}, {}};
  }

  Finding resumed(const Finding& finding, std::vector<Sheet> sheets, bool even_noise) const {
    auto lines = lines_of(std::move(sheets), finding.lines->may_grow(), even_noise);
    Fitter fitter(*lines, stable_);
    Standing standing{fitter.carried_over(finding.best()), {}, finding.standing.complete};
    if (standing.complete) standing = contest_from(fitter, rules_, standing.best);
    return {std::move(lines), std::move(standing), finding.outline, {}, {}};
  }

  // What lies beyond the last line shows as a series of fast poles that has no end. The search cuts
  // it off where the next one is not worth its price, which leaves a bias near that line.
  void add_next_fast_pole(Finding& finding) const {
    constexpr int kNearby = 2;  // Iterations. More would take the pole off to fit noise elsewhere.
    if (rules_.order >= 0 || !finding.standing.complete || !finding.shows_a_plant()) return;
    Fitter fitter(*finding.lines, stable_);
    Candidate longer =
        fitter.refined(fitter.adopted(with_a_fast_lag(*finding.lines, finding.best())), kNearby);
    if (longer.noise.cost < kInfinity && is_supported(*finding.lines, longer, finding.best()))
      finding.standing.neighbours.push_back(std::move(longer));
  }

 private:
  const ScaledResponse& response_;
  Rules rules_;
  bool stable_;
};

bool has_smooth_errors(const Finding& finding) {
  return lines_per_error(*finding.lines, finding.best().errors, finding.best().noise) >
         kSmoothErrors;
}

// Whether the errors are smooth, or so much larger in one band that the response there is lost.
bool misses_something(const Finding& finding) {
  if (!finding.standing.complete || interrupted())
    return false;                            // No other search would end either.
  constexpr double kMostlyExplained = 0.02;  // Of the relative squares.
  return has_smooth_errors(finding) || finding.unexplained() > kMostlyExplained;
}

double score_of(const Finding& finding) {
  return finding.best().noise.cost + price_of(*finding.lines, finding.best());
}

// Takes the weight off lines that stray far beside their neighbours, as one on the mains may.
bool discount_strays(const Finding& finding, std::vector<Sheet>& sheets,
                     std::vector<Stray>& strays) {
  constexpr double kStray = 50;  // In one line's cost: noise gets there once in 1e11 lines.
  constexpr double kAlone = 10;  // A resonance's neighbours have more than this share of it.
  for (Sheet& sheet : sheets) {
    const ComplexMatrix& errors = finding.best().errors[sheet.input];
    const Vector costs = errors.cwiseAbs2()
                             .cwiseProduct(finding.best().noise.weights[sheet.input].cwiseAbs2())
                             .rowwise()
                             .maxCoeff();
    const Vector typical = Vector::NullaryExpr(costs.size(), [&](Index k) {
      constexpr Index kAround = 8;
      const Index first = std::max<Index>(k - kAround, 0);
      return median_of(costs.segment(first, std::min(k + kAround + 1, costs.size()) - first));
    });
    for (Index k = 0; k < costs.size(); ++k) {
      const double beside =
          std::max(k > 0 ? costs(k - 1) : 0, k + 1 < costs.size() ? costs(k + 1) : 0);
      // One stray line raises the level of its whole band, so its neighbours are the measure.
      if (costs(k) < kStray * typical(k) || costs(k) < kAlone * beside || costs(k) < kAlone)
        continue;
      strays.push_back({sheet.input, k, errors.row(k).transpose()});
      sheet.least_errors.row(k) = sheet.least_errors.row(k).cwiseMax(errors.row(k).cwiseAbs());
      sheet.y.row(k) -= errors.row(k);
    }
  }
  return !strays.empty();
}

}  // namespace

ResponseFinding survivors_of_response(const ScaledResponse& response, const PlantOptions& options) {
  const Search search(response, options);
  const std::vector<Index> delays = search.likely_delays();
  Finding best = search.from(delays, false);

  // Too long a dead time cannot be made up for by states, and a search may not get back from it.
  if (misses_something(best) && longest_of(delays) > 1) {
    std::vector<Index> shorter = delays;
    for (Index& delay : shorter) delay = delay * 2 / 3;
    Finding other = search.from(shorter, false);
    if (score_of(other) < score_of(best)) best = std::move(other);
  }
  const bool doubtful = misses_something(best) || !best.shows_a_plant();
  const double halving = best.lines->values() * real(best.lines->outputs()) * std::log(4.0);
  // A plant is called unstable only if that halves the errors.
  if (options.stable == false || (!options.stable.has_value() && doubtful)) {
    Finding other = search.from(delays, true);
    if (score_of(other) + (options.stable == false ? 0 : halving) < score_of(best))
      best = std::move(other);
  }
  // The conjugate of a stable plant's response is that of one whose every mode grows. But that of
  // an impedance with few losses is nearly its negative, so a stable fit within 1 % stands.
  constexpr double kClose = 1e-4;  // Of the relative squares.
  const bool stands = !best.lines->may_grow() && best.unexplained() < kClose;
  bool reversed = false;
  if (doubtful && !stands && options.stable != false) {
    ScaledResponse conjugate = response;
    for (Sheet& sheet : conjugate.sheets) sheet.y = sheet.y.conjugate();
    const Search mirrored(conjugate, options);
    const auto growing = (schur_eigenvalues(best.best().plant.a).array().abs() > 1).count();
    const double lead = best.lines->may_grow() && growing > 1 ? -halving / 2 : halving;
    reversed = score_of(mirrored.from(mirrored.likely_delays(), false)) + lead < score_of(best);
  }
  std::vector<Sheet> sheets = response.sheets;
  std::vector<Stray> strays;
  // Noise of its own for each band is the better law, unless the fit uses it to give a band up.
  const bool thinned = best.lines->sheets()[0].size() < sheets[0].size();
  if (Finding banded = search.resumed(best, sheets, false);
      !best.standing.complete || !has_smooth_errors(banded)) {
    best = std::move(banded);
  } else if (thinned) {
    best = search.resumed(best, sheets, true);
  }
  if (discount_strays(best, sheets, strays))
    best = search.resumed(best, sheets, best.lines->even_noise());
  search.add_next_fast_pole(best);
  return {std::move(best), std::move(strays), reversed};
}

}  // namespace dissipa
