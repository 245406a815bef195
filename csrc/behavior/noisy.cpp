#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "behavior/bands.hpp"
#include "behavior/estimate.hpp"
#include "behavior/excitation.hpp"
#include "behavior/refinement.hpp"
#include "behavior/search.hpp"
#include "behavior/subspace.hpp"

namespace dissipa {
namespace {

constexpr Index kSampledSamples = 12288;
constexpr Index kSearchedSamples = 8 * kLongestPiece;  // The final fit uses all.
constexpr Index kMostParameters = 450;

Latitude latitude_of(const Summary& summary, const Vector& scales, const Regression& regression,
                     const PlantOptions& options) {
  const Index outputs = summary.outputs;
  const bool feedback = shows_feedback(summary, scales);
  Latitude latitude{{},
                    {},
                    0,
                    std::clamp<Index>(kMostParameters / (summary.inputs + 2 * outputs), 24, 96),
                    unexcited_bands(summary, scales)};
  for (Index j = 0; j < summary.inputs; ++j) {
    const Onset onset =
        onset_of(summary, scales, j, std::min(regression.past + 2, summary.depth - 1));
    // Under feedback the controller passes output noise into the present input, which mimics a
    // feedthrough. That explains less than half the innovation unless noise drives the input.
    const bool allowed = !feedback || onset.immediate > 0.5;
    const bool immediate =
        allowed && onset.immediate * static_cast<double>(summary.windows) > 10 + 3 * real(outputs);
    const Index delay = immediate ? 0 : onset.lag - 1 - (onset.sharp ? 0 : onset.lag / 8);
    latitude.delays.push_back(std::clamp<Index>(delay, 0, std::max<Index>(summary.depth - 4, 0)));
    latitude.feedthrough.push_back(allowed);
  }
  if (options.order >= 0) {  // The user's order counts the states of dead time too.
    latitude.delays.assign(summary.inputs, 0);
    latitude.lowest_order = latitude.highest_order = options.order;
  }
  return latitude;
}

}  // namespace

Result<Estimate> estimate_noisy(Source& source, Index depth, const PlantOptions& options) {
  const Summary& summary = source.summary(depth);
  const Vector& scales = source.scales();
  // Noise hides whatever the input excites this weakly.
  const Index exciting = exciting_depth(summary, scales, 1e-4);
  if (exciting < std::min<Index>(3, summary.depth))
    return too_little_excitation(summary, scales, exciting);

  const Regression regression = regress(summary, scales);
  const Latitude latitude = latitude_of(summary, scales, regression, options);
  const Index skip = *std::max_element(latitude.delays.begin(), latitude.delays.end());
  const Evidence sample = source.evidence(kSampledSamples, skip, kSampledSamples / 6);
  Fit fit = search_structure(summary, scales, regression, latitude, sample,
                             source.evidence(kSearchedSamples, skip));

  const Evidence evidence = source.evidence(
      source.samples(), *std::max_element(fit.model.delays.begin(), fit.model.delays.end()));
  Refinement settings;
  settings.tolerance =
      0.01 + 1e-5 * real(fit.model.free_parameters() * fit.model.free_parameters());
  settings.work_limit = std::max(1e10, 4 * measuring_work(fit.model, evidence));
  settings.keep_stable = spectral_radius(fit.model.plant.a) < 1;
  double work = 0;
  if (std::isfinite(fit.score))
    fit = refine(measure(fit.model, evidence), evidence, settings, work);
  if (interrupted()) return interruption();
  if (!std::isfinite(fit.score)) {
    const Index order = std::max<Index>(options.order, 1);
    return data_error(
        "No model%s could be fitted to these %td noisy samples. Record at least %td, or give a "
        "lower order.",
        options.order >= 0 ? format(" of order %td", options.order).c_str() : "", source.samples(),
        std::max(4 * (order + 1) * (source.channels() + 1), 2 * source.samples()));
  }
  const Matrix prior = remove_invented_peaks(fit.model, latitude.unexcited, sample);
  Warnings warnings;
  if (options.order >= 0 &&
      fit.score / real(evidence.samples()) >
          regression.score_per_sample + 0.1 + 10 / std::sqrt(real(evidence.samples()))) {
    warnings.push_back(
        format("A plant of order %td explains the record much worse than a higher order would. "
               "Leave the order out.",
               options.order));
  }
  FreeResponses responses(
      summary, scales, std::vector<Index>(source.inputs(), 0),
      std::min(depth,
               std::max<Index>(24, 2 * (fit.model.plant.order() / source.outputs() + skip))));
  return Estimate{fit.model,
                  plant_deviations(fit.model, evidence, prior),
                  depth,
                  responses.singular_values(),
                  fit.covariance.diagonal().cwiseAbs().cwiseSqrt(),
                  false,
                  warnings};
}

}  // namespace dissipa
