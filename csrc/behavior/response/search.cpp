#include "behavior/response/search.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"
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

  std::unique_ptr<Lines> lines_of(std::vector<Sheet> sheets, bool may_grow) const {
    const auto inputs = static_cast<Index>(sheets.size());
    const Index longest = rules_.order >= 0 ? 0 : kLongestDelays / inputs * response_.oversampling;
    return std::make_unique<Lines>(std::move(sheets), longest, may_grow);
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

  Finding resumed(const Finding& finding, std::vector<Sheet> sheets) const {
    auto lines = lines_of(std::move(sheets), finding.lines->may_grow());
    Fitter fitter(*lines, stable_);
    Standing standing{fitter.carried_over(finding.best()), {}, finding.standing.complete};
    if (standing.complete) standing = contest_from(fitter, rules_, standing.best);
    return {std::move(lines), std::move(standing), finding.outline, finding.outliers, {}};
  }

 private:
  const ScaledResponse& response_;
  Rules rules_;
  bool stable_;
};

// Whether the errors are smooth, or so much larger in one band that the response there is lost.
bool misses_something(const Finding& finding) {
  if (!finding.standing.complete || interrupted())
    return false;                            // No other search would end either.
  constexpr double kMostlyExplained = 0.02;  // Of the relative squares.
  return lines_per_error(*finding.lines, finding.best().errors, finding.best().noise) >
             kSmoothErrors ||
         finding.unexplained() > kMostlyExplained;
}

double score_of(const Finding& finding) {
  return finding.best().noise.cost + price_of(*finding.lines, finding.best());
}

// Takes the weight off lines that stray far beside their neighbours, as one on the mains may.
bool discount_strays(Finding& finding, std::vector<Sheet>& sheets) {
  constexpr double kStray = 50;  // In one line's cost: noise gets there once in 1e11 lines.
  constexpr double kAlone = 10;  // A resonance's neighbours have more than this share of it.
  const std::size_t known = finding.outliers.size();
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
      finding.outliers.push_back({std::sqrt(costs(k)), sheet.input, k});
      sheet.least_errors.row(k) = sheet.least_errors.row(k).cwiseMax(errors.row(k).cwiseAbs());
      sheet.y.row(k) -= errors.row(k);
    }
  }
  return finding.outliers.size() > known;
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
  // The conjugate of a stable plant's response is that of one whose every mode grows.
  bool reversed = false;
  if (doubtful && options.stable != false) {
    ScaledResponse conjugate = response;
    for (Sheet& sheet : conjugate.sheets) sheet.y = sheet.y.conjugate();
    const Search mirrored(conjugate, options);
    const auto growing = (schur_eigenvalues(best.best().plant.a).array().abs() > 1).count();
    const double lead = best.lines->may_grow() && growing > 1 ? -halving / 2 : halving;
    reversed = score_of(mirrored.from(mirrored.likely_delays(), false)) + lead < score_of(best);
  }
  std::vector<Sheet> sheets = response.sheets;
  if (best.lines->sheets()[0].size() < sheets[0].size()) best = search.resumed(best, sheets);
  if (discount_strays(best, sheets)) best = search.resumed(best, sheets);
  return {std::move(best), reversed};
}

}  // namespace dissipa
