#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "behavior/answer/feedthrough.hpp"
#include "behavior/estimate.hpp"
#include "behavior/prediction_error/checks.hpp"
#include "behavior/prediction_error/parameters.hpp"
#include "behavior/prediction_error/refinement.hpp"
#include "behavior/prediction_error/search.hpp"
#include "behavior/prediction_error/subspace.hpp"
#include "behavior/prediction_error/unexcited.hpp"

namespace dissipa {
namespace {

constexpr Index kSampledSamples = 12288;
constexpr Index kSearchedSamples = 8 * kLongestPiece;  // The final fit uses all.
constexpr Index kMostParameters = 450;                 // More take over a minute,
constexpr Index kLeastOrderLimit = 24;  // but many channels get this order all the same,
constexpr Index kMostOrderLimit = 96;   // and a window shows no more states of a few.
constexpr double kPlainDrift = 10;      // In the score: odds of 150 to 1.
constexpr double kDriftWork = 1e8;      // Of one measurement: a larger model is not searched twice.
constexpr double kPolishingWork = 1e10;
// Of the innovation, that feedback can make look immediate.
constexpr double kMostNoiseShare = 0.5;
constexpr double kRemembered = 0.05;       // Of the predictor's state, at the end of a window.
constexpr double kMostlyRemembered = 0.5;  // A window then hides more than it shows.

// The steps from a noisy source to an estimate.
class NoisyEstimator {
 public:
  NoisyEstimator(const Source& source, const Summary& summary, const PlantOptions& options,
                 Diagnostics& diagnostics)
      : source_(source),
        summary_(summary),
        options_(options),
        diagnostics_(diagnostics),
        regression_(regress(summary, source.scales())) {
    may_be_feedback_ = shows_feedback(summary, source.scales());
    choose_latitude();
  }

  Result<Estimate> run() {
    Fit fit = search(false);
    if (std::isfinite(fit.score) && may_drift(fit.model)) {
      Fit straightened = search(true);
      diagnostics_.drift = straightened.score < fit.score - kPlainDrift;
      if (diagnostics_.drift) fit = std::move(straightened);
    }
    const Pieces all = pieces(source_.samples(), longest_of(fit.model.delays));
    if (std::isfinite(fit.score)) fit = polished(fit.model, all);
    if (interrupted()) return interruption();
    if (!std::isfinite(fit.score)) return no_model();
    // It would be a gain of zero without an interval.
    if (Parameters(fit.model).of_plant() == 0) return no_response(options_);

    const Pieces sample = sampled();
    const Matrix prior = remove_invented_peaks(fit.model, diagnostics_.unexcited, sample);
    Estimate estimate{fit.model, {}};
    estimate.noise = fit.covariance.diagonal().cwiseAbs().cwiseSqrt();
    estimate.warnings = findings(fit, all);
    if (!all.continuous()) allow_for_depth(estimate);
    diagnostics_.fit =
        simulation_errors(fit.model, pieces(2 * kLongestPiece, longest_of(fit.model.delays)))
            .cwiseMin(1.0);
    Warnings later;
    run_both([&] { examine(fit, all, diagnostics_, estimate.warnings); },
             [&] {
               hold_out(fit, sample, diagnostics_, later);
               estimate.deviations = plant_deviations(fit.model, all, prior);
             });
    if (diagnostics_.feedback) allow_for_algebraic_loop(noise_shares_, estimate);
    estimate.warnings.insert(estimate.warnings.end(), later.begin(), later.end());
    return estimate;
  }

 private:
  Pieces pieces(Index samples, Index skip, Index piece = kLongestPiece) const {
    return source_.pieces(samples, skip, piece).with_drift(diagnostics_.drift);
  }

  // A record that is searched whole comes in halves, if those are worth a thread each.
  Pieces sampled() const {
    const Index piece =
        source_.samples() > kSampledSamples ? kSampledSamples / 6 : kSampledSamples * 3 / 4;
    return pieces(kSampledSamples, longest_of(latitude_.delays), piece);
  }

  void choose_latitude() {
    const Index inputs = summary_.inputs;
    const Index outputs = summary_.outputs;
    latitude_ = {{},
                 {},
                 0,
                 std::clamp<Index>(kMostParameters / (inputs + 2 * outputs), kLeastOrderLimit,
                                   kMostOrderLimit),
                 diagnostics_.unexcited,
                 options_.feedthrough == true,
                 options_.stable,
                 !may_be_feedback_};
    std::vector<Onset> onsets(inputs);
    parallel_for(inputs, [&](Index j) {
      onsets[j] = onset_of(summary_, source_.scales(), j,
                           std::min(regression_.past + 2, summary_.depth - 1));
    });
    for (const Onset& onset : onsets) {
      // Under feedback the controller passes output noise into the present input, which mimics a
      // feedthrough. That explains less than half the innovation unless noise drives the input.
      const bool allowed =
          options_.feedthrough.value_or(!may_be_feedback_ || onset.immediate > kMostNoiseShare);
      const double chance = 10 + 3 * real(outputs);  // A chi-square gets there once in 3000 times.
      const bool immediate =
          latitude_.keep_feedthrough ||
          (allowed && onset.immediate * static_cast<double>(summary_.windows) > chance);
      const Index delay = immediate ? 0 : onset.lag - 1 - (onset.sharp ? 0 : onset.lag / 8);
      latitude_.delays.push_back(
          std::clamp<Index>(delay, 0, std::max<Index>(summary_.depth - 4, 0)));
      latitude_.feedthrough.push_back(allowed);
      noise_shares_.push_back(1 - onset.immediate);
    }
    if (options_.order >= 0) {  // The user's order counts the states of dead time too.
      latitude_.delays.assign(inputs, 0);
      latitude_.lowest_order = latitude_.highest_order = options_.order;
    }
  }

  Fit search(bool drift) const {
    return search_structure(
        summary_, source_.scales(), regression_, latitude_, sampled().with_drift(drift),
        pieces(kSearchedSamples, longest_of(latitude_.delays)).with_drift(drift));
  }

  // A model without a drift term explains a drift by a pole at 1, in the plant or in the noise.
  bool may_drift(const Innovations& model) const {
    const Pieces sample = sampled();
    if (!sample.continuous() || measuring_work(model, sample) > kDriftWork) return false;
    if (((eigenvalues(model.plant.a).array() - 1).abs() < 10 / real(sample.longest())).any())
      return true;
    const Pieces more = pieces(kSearchedSamples, longest_of(latitude_.delays));
    return measure(model, more.with_drift(true)).score < measure(model, more).score;
  }

  static Fit polished(const Innovations& model, const Pieces& all) {
    Refinement settings;
    settings.tolerance = tolerance_for(model, kFinely);
    settings.work_limit = std::max(kPolishingWork, 4 * measuring_work(model, all));
    settings.keep_stable = spectral_radius(model.plant.a) < 1;
    double work = 0;
    return refine(measure(model, all), all, settings, work);
  }

  Error no_model() const {
    if (!diagnostics_.unexcited.empty()) {
      return data_error(
          "No model could be fitted: the input leaves the band from %.3g to %.3g rad/sample "
          "unexcited. Record again with noise, a PRBS or a multisine that covers it.",
          diagnostics_.unexcited[0].low, diagnostics_.unexcited[0].high);
    }
    return data_error(
        "No model%s could be fitted to these %td noisy samples. Record at least %td, or give a "
        "lower order.",
        options_.order >= 0 ? format(" of order %td", options_.order).c_str() : "",
        source_.samples(),
        std::max(4 * (std::max<Index>(options_.order, 1) + 1) * (source_.channels() + 1),
                 2 * source_.samples()));
  }

  Warnings findings(const Fit& fit, const Pieces& all) const {
    Warnings warnings;
    const double samples = real(all.samples());
    if (options_.order >= 0 &&
        fit.cost / samples > regression_.score_per_sample + 0.1 + 10 / std::sqrt(samples)) {
      warnings.push_back(
          {NoteCode::kMissingDynamics,
           format("A plant of order %td explains the record much worse than a higher order would. "
                  "Leave the order out.",
                  options_.order)});
    }
    return warnings;
  }

  // A summary holds no samples, on which a response that outlasts its windows would show.
  void allow_for_depth(Estimate& estimate) const {
    estimate.assumptions.push_back(
        {NoteCode::kAssumedDepth,
         format("The plant's response, with any dead time, echo or slow tail, sinks into the noise "
                "within the recorder's depth of %td samples. A summary cannot show that; a stretch "
                "of samples can.",
                summary_.depth)});
    const Innovations& model = estimate.model;
    const double remembered =
        largest(power(model.predictor().a, summary_.depth - 1 - longest_of(model.delays)));
    if (!(remembered > kRemembered)) return;
    estimate.misleading = remembered > kMostlyRemembered;
    estimate.warnings.push_back(
        {NoteCode::kShallowRecorder,
         "The recorder's depth is too shallow for this plant and its noise: the oldest samples of "
         "a window still help to predict, so the estimate may be biased. Record with a greater "
         "depth or a lower sample rate."});
  }

  const Source& source_;
  const Summary& summary_;
  const PlantOptions& options_;
  Diagnostics& diagnostics_;
  Regression regression_;
  bool may_be_feedback_ = false;
  Latitude latitude_{};
  std::vector<double> noise_shares_;
};

}  // namespace

Result<Estimate> estimate_by_prediction(Source& source, Index depth, const PlantOptions& options,
                                        Diagnostics& diagnostics) {
  return NoisyEstimator(source, source.summary(depth), options, diagnostics).run();
}

}  // namespace dissipa
