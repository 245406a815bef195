#include "behavior/response/plant.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "behavior/answer/answer.hpp"
#include "behavior/answer/deviations.hpp"
#include "behavior/answer/examination.hpp"
#include "behavior/audit/audit.hpp"
#include "behavior/audit/witness.hpp"
#include "behavior/response/search.hpp"
#include "behavior/survivors/judgement.hpp"
#include "model/realization.hpp"

namespace dissipa {
namespace {

Rival at_sample_time(const Alternative& fitted, const ScaledResponse& scaled) {
  // Sampling is not linear in the plant, so a deviation goes through it in a small step.
  constexpr double kStep = 1e-3;
  const auto whole = [&](const Matrix& matrices) {
    const System plant = unpacked(matrices, fitted.system.order());
    return in_units(sampled_every(scaled.oversampling, plant, fitted.delays), scaled.units);
  };
  const double step = scaled.oversampling > 1 ? kStep : 1;
  Rival rival{whole(packed(fitted.system)), {}, fitted.handicap};
  for (const Matrix& deviation : fitted.deviations) {
    rival.deviations.emplace_back(
        (packed(whole(packed(fitted.system) + step * deviation)) - packed(rival.system)) / step);
  }
  return rival;
}

// The plant with a mode that passes through a stray line, and is too sharp to show in the next.
Alternative resonating_at(const Stray& stray, const Finding& finding) {
  const Candidate& best = finding.best();
  const double frequency = finding.lines->sheets()[0].frequencies(stray.line);
  const double width = kSharpest / finding.lines->resolving(frequency);
  const Complex pole = std::polar(1 - width, frequency);
  const ComplexVector residues =
      2 * width * std::polar(1.0, frequency * real(best.delays[stray.input] + 1)) * stray.errors;
  Matrix a(2, 2);
  a << pole.real(), -pole.imag(), pole.imag(), pole.real();
  Matrix b = Matrix::Zero(2, best.plant.inputs());
  b(0, stray.input) = 1;
  const System mode{a, b, side_by_side(residues.real(), -residues.imag()), 0 * best.plant.d};
  return {{in_parallel(best.plant, mode), {}, 0}, best.delays};
}

std::vector<MeasuredLine> lines_with_errors(const ScaledResponse& scaled, bool held,
                                            const Noise& noise) {
  std::vector<MeasuredLine> lines;
  for (const MeasuredLine& given : scaled.given) {
    if (!held && given.frequency > kPi) break;
    const Complex hold = held ? 1 : hold_at(given.frequency);
    Matrix errors(given.value.rows(), given.value.cols());
    for (Index j = 0; j < errors.cols(); ++j) {
      const Vector weights = noise.weights[j].row(static_cast<Index>(lines.size()));
      errors.col(j) =
          std::sqrt(2.0) * scaled.units.inputs(j) * scaled.units.outputs.cwiseQuotient(weights);
    }
    lines.push_back({given.frequency, hold * given.value, std::abs(hold) * errors});
  }
  return lines;
}

// The plant is compared with the lines at the rate at which it was fitted, where it has no aliases.
void audit_response(const Candidate& best, const ScaledResponse& scaled, bool held,
                    const PlantOptions& options, Plant& plant) {
  std::vector<WitnessLine> lines;
  for (const double frequency : scaled.sheets[0].frequencies) {
    if (frequency * real(scaled.oversampling) <= kPi) lines.push_back({frequency, {}, {}});
  }
  if (static_cast<Index>(lines.size()) < kFewestResponseLines) return;
  std::vector<ComplexMatrix> responses = audit::responses_of({best.plant, best.delays}, lines);
  for (Index k = 0; k < static_cast<Index>(lines.size()); ++k) {
    WitnessLine& line = lines[k];
    line.difference = -responses[k];
    line.deviation.resize(best.plant.outputs(), best.plant.inputs());
    for (const Sheet& sheet : scaled.sheets) {
      line.difference.col(sheet.input) += sheet.y.row(k).transpose();
      line.deviation.col(sheet.input) = sheet.least_errors.row(k).transpose();
    }
    const double frequency = line.frequency * real(scaled.oversampling);
    const Complex hold = held ? 1 : hold_at(frequency) / hold_at(line.frequency);
    line = {frequency, hold * line.difference, std::abs(hold) * line.deviation};
    responses[k] *= hold;
  }
  audit::hold_against(std::move(lines), responses, scaled.units, options, plant);
}

Diagnostics diagnostics_of(const Finding& finding, const ScaledResponse& scaled) {
  const Lines& lines = *finding.lines;
  Diagnostics found;
  Vector whole = found.fit = Vector::Zero(lines.outputs());
  for (Index j = 0; j < lines.inputs(); ++j) {
    const Sheet& sheet = lines.sheets()[j];
    for (Index i = 0; i < lines.outputs(); ++i) {
      found.fit(i) += sheet.squares(finding.best().errors[j], i);
      whole(i) += sheet.squares(sheet.y, i);
    }
  }
  found.fit = found.fit.cwiseQuotient(whole).cwiseSqrt();
  found.input_offset = Vector::Zero(lines.inputs());
  found.output_offset = Vector::Zero(lines.outputs());
  found.unexcited = bands_without_lines(scaled.given);
  found.checked = false;
  return found;
}

bool exceeds_deviations(const Finding& finding) {
  constexpr double kPlainly = 2;  // In the mean square.
  double excess = 0;
  for (Index j = 0; j < finding.lines->inputs(); ++j) {
    const Matrix& least = finding.lines->sheets()[j].least_errors;
    excess +=
        finding.best().errors[j].cwiseAbs().cwiseQuotient(least).cwiseAbs2().mean() - kPlainly;
  }
  return excess > 0;
}

void warn_of_fit(const Finding& finding, const ScaledResponse& scaled, const PlantOptions& options,
                 Plant& plant) {
  constexpr double kSmooth =
      4;  // Lines that share an error. An analyser's window joins two or three.
  const Lines& lines = *finding.lines;
  const Candidate& best = finding.best();
  const char* advice =
      "Check the unit and the sign of the phase, where a lag is negative, and whether the response "
      "includes the hold (held, --no-held).";
  const bool smooth =
      lines_per_error(lines, best.errors, best.noise) > kSmooth && exceeds_deviations(finding);
  if (smooth && !explains_most(lines, best)) {
    plant.misleading = true;
    plant.warnings.push_back(
        {NoteCode::kNotCausal,
         format("No causal plant fits this response, so no verdict is given. %s", advice)});
  } else if (smooth) {
    plant.warnings.push_back(
        {NoteCode::kMissingDynamics,
         format("The model's errors are smooth from line to line, so it misses something, or the "
                "lines share their noise. The intervals are widened for that, but may still be too "
                "narrow. %s",
                advice)});
  }
  if (!finding.standing.complete) {
    plant.warnings.push_back(
        {NoteCode::kSearchLimit,
         "The search for the plant's order ended at its limit, so modes may be missing. Give only "
         "the band that matters."});
  }
  if (const auto& strays = plant.diagnostics.outliers; !strays.empty()) {
    plant.warnings.push_back(
        {NoteCode::kStrayLines,
         format("Lines that stray from their neighbours were left out: %zu, the first at %s. A "
                "resonance that is sharper than the grid looks the same, so intervals cover that. "
                "Measure more finely there, or leave the line out.",
                strays.size(),
                frequency_text(scaled.given[strays[0].second].frequency, options.sample_time)
                    .c_str())});
  }
}

void add_assumptions(bool held, const PlantOptions& options, Plant& plant) {
  const double hertz = 1 / (2 * kPi * options.sample_time);
  plant.assumptions.push_back(
      {NoteCode::kHold,
       format(held
                  ? "The response is that of the plant sampled at %g s, with its hold. For that of "
                    "a continuous plant, pass held=False (--no-held)."
                  : "The response is that of a continuous plant, and a hold of %g s was added.",
              options.sample_time)});
  std::string named;
  for (const Band& band : plant.diagnostics.unexcited)
    named += format("%s%.4g to %.4g Hz", named.empty() ? "" : ", or ", band.low * hertz,
                    band.high * hertz);
  if (!named.empty()) {
    plant.assumptions.push_back(
        {NoteCode::kUnexcitedBand,
         format("The plant has no peak of its own where it was not measured: from %s.",
                named.c_str())});
  }
  if (options.stable == true)
    plant.assumptions.push_back({NoteCode::kAssumedStable, "The plant is stable."});
}

}  // namespace

Result<ResponsePlant> identify(GivenResponse response, const PlantOptions& options) {
  const bool held = response.held;
  const auto scaled = scaled_response(std::move(response), options.sample_time);
  if (!scaled) return scaled.error();
  const auto [finding, strays, reversed] = survivors_of_response(*scaled, options);
  if (interrupted()) return interruption();
  if (reversed) {
    return data_error(
        "A stable plant fits the response only with the sign of its phase reversed. A lag has to "
        "be negative: conjugate the values, or negate the phase. If the plant is unstable, pass "
        "stable=False (--no-stable).");
  }
  const Candidate& best = finding.best();
  if (!finding.shows_a_plant() || !std::isfinite(best.noise.cost) || best.order() < options.order) {
    return data_error(
        "No plant%s fits the response better than noise would. Check the unit and the sign of the "
        "phase, where a lag is negative, or measure more lines.",
        options.order >= 0 ? " of that order" : "");
  }
  Estimate estimate{Innovations(best.plant),
                    deviations_of(*finding.lines, best, options.stable == true)};
  estimate.model.delays = best.delays;
  add_structures(finding, options, estimate);
  constexpr std::size_t kMostResonances = 6;  // More stray lines are the measurement's doing.
  for (const Stray& stray : strays) {
    if (strays.size() <= kMostResonances) estimate.rivals.push_back(resonating_at(stray, finding));
  }

  Plant plant;
  Rival own = at_sample_time({{best.plant, estimate.deviations, 0}, best.delays}, *scaled);
  if (auto failure = check(own.system, "the plant"))
    return Error{ErrorKind::kData, failure->message};
  plant.system = std::move(own.system);
  plant.deviations = std::move(own.deviations);
  for (const Alternative& rival : estimate.rivals)
    plant.rivals.push_back(at_sample_time(rival, *scaled));
  for (const Index delay : best.delays) plant.dead_time.push_back(delay / scaled->oversampling);
  plant.lag = lag_of(sampled_every(scaled->oversampling, best.plant, best.delays));
  plant.samples = static_cast<Index>(scaled->given.size());
  plant.diagnostics = diagnostics_of(finding, *scaled);
  for (const Stray& stray : strays)
    plant.diagnostics.outliers.emplace_back(stray.input, stray.line);
  warn_of_fit(finding, *scaled, options, plant);
  add_assumptions(held, options, plant);
  audit_response(best, *scaled, held, options, plant);
  if (interrupted()) return interruption();
  return ResponsePlant{std::move(plant), lines_with_errors(*scaled, held, best.noise)};
}

}  // namespace dissipa
