#include "behavior/answer/examination.hpp"

#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"
#include "base/random.hpp"
#include "behavior/answer/error_tests.hpp"

namespace dissipa {
namespace {

// Errors below this share of the signal are a file's or a converter's last digit. They have
// patterns, but no bearing on the answer.
constexpr double kNegligibleNoise = 1e-4;

void report_outliers(std::vector<Outlier> outliers, bool replaced, Diagnostics& found,
                     Warnings& warnings) {
  constexpr std::size_t kMostListed = 100;
  if (outliers.empty()) return;
  std::stable_sort(outliers.begin(), outliers.end(),
                   [](const Outlier& a, const Outlier& b) { return a.size > b.size; });
  warnings.push_back(
      {NoteCode::kOutliers,
       format("The record has outliers: the largest, of %.0f standard deviations, is in row %td of "
              "experiment %td (counted from 0). %s",
              outliers[0].size, outliers[0].row, outliers[0].experiment,
              replaced ? "They were left out of the estimate. Check the sensor and its wiring."
                       : "Set such rows to NaN and treat them as gaps.")});
  outliers.resize(std::min(outliers.size(), kMostListed));
  for (const Outlier& outlier : outliers)
    found.outliers.emplace_back(outlier.experiment, outlier.row);
  std::sort(found.outliers.begin(), found.outliers.end());
}

}  // namespace

struct Examination::Tests {
  const Record& record;
  CorrelationTests correlations;
  NonlinearityTest nonlinearity;
  ClippingTest clipping;
};

Examination::Examination(const Record& record, Index samples)
    : tests_(new Tests{record,
                       {record.inputs(), record.outputs(), samples},
                       {record.channels(), record.outputs()},
                       ClippingTest(record)}) {}

Examination::~Examination() = default;

void Examination::add(const Stretch& stretch, const Matrix& signals, const Matrix& errors,
                      const Matrix& whitened) {
  run_both([&] { tests_->correlations.add(signals, whitened); },
           [&] {
             tests_->nonlinearity.add(signals, whitened);
             tests_->clipping.add(tests_->record.read(stretch), signals, errors,
                                  whitened.colwise().squaredNorm());
           });
}

void Examination::report(std::vector<Outlier> outliers, bool robust, const Vector& noise,
                         Diagnostics& found, Warnings& warnings) const {
  constexpr double kNoChance = 1e-5;
  const Index inputs = tests_->record.inputs();
  const auto [whiteness, by_past] = tests_->correlations.result(false);
  const auto [independence, by_input] = tests_->correlations.result(true);
  found.whiteness = whiteness;
  found.independence = independence;
  if (largest(noise) < kNegligibleNoise) return;

  found.clipped = tests_->clipping.clipped();
  for (const Index channel : found.clipped) {
    warnings.push_back(
        {NoteCode::kClipped,
         format("The %s in column %td (counted from 0) is clipped at its extreme value, which "
                "biases the estimate. Record again with a smaller input or a wider range.",
                channel < inputs ? "input" : "output",
                channel < inputs ? channel : channel - inputs)});
  }
  report_outliers(std::move(outliers), robust, found, warnings);
  found.nonlinear = tests_->nonlinearity.significant();
  if (found.nonlinear) {
    warnings.push_back(
        {NoteCode::kNonlinear,
         "The errors follow squares or cubes of the signals, a sign of a nonlinear plant, so "
         "answers hold only near this amplitude. Record at the amplitude that matters, or at a "
         "smaller one."});
  }
  if (independence < kNoChance && by_input > 0.02 && largest(found.fit) > kNegligibleMisfit) {
    warnings.push_back(
        {NoteCode::kMissingDynamics,
         "The residuals still follow the input, so some dynamics are missing and intervals may be "
         "too narrow. Leave the order out, record longer, or check for a second input."});
  }
  if (!robust && whiteness < kNoChance && by_past > 0.05) {
    warnings.push_back(
        {NoteCode::kCorrelatedResiduals,
         "The residuals are not white, so intervals may be too narrow. Look for a periodic "
         "disturbance or distortion, and compare with a second record."});
  }
}

Note change_warning(double growth) {
  return {NoteCode::kTimeVarying,
          format("Samples held out of the estimate are predicted %.1f times worse than the rest, "
                 "so the plant or its noise changes during the record. Analyse its parts "
                 "separately.",
                 growth)};
}

void warn_of_glitches(const std::vector<Outlier>& glitches, Warnings& warnings) {
  if (glitches.empty()) return;
  warnings.push_back(
      {NoteCode::kOutliers,
       format("The input has spikes that the output does not answer, such as in row %td of "
              "experiment %td (counted from 0). They were left out of the estimate. Check the "
              "logger.",
              glitches[0].row, glitches[0].experiment)});
}

void warn_of_experiment(const Diagnostics& found, double sample_time, Warnings& warnings) {
  constexpr std::size_t kMostNamed = 3;
  const std::vector<Band>& bands = found.unexcited;
  std::string named;
  for (std::size_t k = 0; k < std::min(bands.size(), kMostNamed); ++k) {
    named += format("%s%.3g to %.3g rad/sample", k > 0 ? ", " : "", bands[k].low, bands[k].high);
    const double turn = 2 * kPi * sample_time;
    if (turn > 0) named += format(" (%.4g to %.4g Hz)", bands[k].low / turn, bands[k].high / turn);
  }
  if (!bands.empty()) {
    warnings.push_back(
        {NoteCode::kUnexcitedBand,
         format("The input leaves the band from %s%s unexcited, so answers assume that the plant "
                "has no peak there which the other frequencies do not show. Record again with "
                "power in that band.",
                named.c_str(), bands.size() > kMostNamed ? " and others" : "")});
  }
  if (found.drift) {
    warnings.push_back(
        {NoteCode::kDrift,
         "The output drifts. A straight line was taken out, and what is left of the drift blurs "
         "the slow dynamics. Let the set-up settle before recording."});
  }
}

}  // namespace dissipa
