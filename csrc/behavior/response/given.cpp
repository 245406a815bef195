#include "behavior/response/given.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"

namespace dissipa {
namespace {

// At this frequency, in rad/sample, the aliases of a single lag are 0.1 % of its response.
constexpr double kAliasFree = 0.2;
// A continuous plant is followed this far, which shows the resonances that sampling folds down.
constexpr double kHighestUsed = 4 * kPi;
// Files print frequencies, and sample times, to as few as three digits.
constexpr double kRoundedNyquist = 1.001 * kPi;
// Slower modes than this, in rad/sample, count as on the unit circle.
constexpr double kLowestUsed = 1e-8;

Failure check_lines(const std::vector<MeasuredLine>& lines, double sample_time) {
  const double hertz = 1 / (2 * kPi * sample_time);
  if (static_cast<Index>(lines.size()) < kFewestResponseLines) {
    return data_error(
        "The response has %zu different frequencies that a loop at this sample time can use, and "
        "it takes at least %td. Measure more, and check that they are in Hz and dt in seconds.",
        lines.size(), kFewestResponseLines);
  }
  const double lowest = lines[lines[0].frequency > 0 ? 0 : 1].frequency;
  if (lowest < kLowestUsed) {
    return data_error(
        "The lowest frequency, %g Hz, is under %g of the sample rate, which is too slow a mode for "
        "a sampled model. Leave out the lines below %g Hz, or give a longer dt.",
        lowest * hertz, kLowestUsed / (2 * kPi), kLowestUsed * hertz);
  }
  return {};
}

std::vector<MeasuredLine> ascending(std::vector<MeasuredLine> lines) {
  constexpr double kSameFrequency = 1e-9;
  std::stable_sort(lines.begin(), lines.end(),
                   [](const auto& a, const auto& b) { return a.frequency < b.frequency; });
  std::vector<MeasuredLine> merged;
  for (auto first = lines.begin(), next = first; first != lines.end(); first = next) {
    MeasuredLine sum{first->frequency, 0 * first->value, 0 * first->deviation};
    for (; next != lines.end() && next->frequency <= (1 + kSameFrequency) * sum.frequency; ++next) {
      sum.value += next->value;
      sum.deviation += next->deviation.cwiseAbs2();
    }
    const double count = real(next - first);
    merged.push_back({sum.frequency, sum.value / count, sum.deviation.cwiseSqrt() / count});
  }
  return merged;
}

// Those in which the largest entry of each row and column is about 1.
Units units_of(const std::vector<MeasuredLine>& lines) {
  Matrix peaks = 0 * lines[0].value.real();
  for (const MeasuredLine& line : lines) peaks = peaks.cwiseMax(line.value.cwiseAbs());
  const Vector outputs = peaks.rowwise().maxCoeff();
  const Vector inputs = (outputs.cwiseInverse().asDiagonal() * peaks).colwise().maxCoeff();
  return {inputs, outputs};
}

// The RMS over a few neighbours, so that a value's own error hardly sets its weight.
Matrix smoothed_sizes(const ComplexMatrix& values) {
  constexpr Index kBeside = 2;
  Matrix sizes(values.rows(), values.cols());
  for (Index k = 0; k < values.rows(); ++k) {
    const Index reach = std::max<Index>(std::min({kBeside, k, values.rows() - 1 - k}), 1);
    const Index first = std::max<Index>(k - reach, 0);
    const Index count = std::min(k + reach + 1, values.rows()) - first;
    sizes.row(k) = values.middleRows(first, count).cwiseAbs2().colwise().mean().cwiseSqrt();
  }
  return sizes;
}

// Each mode is flat below its corner and falls as 1 / frequency above it, and any other response is
// their difference. The normal equations keep only so much of that.
Vector rounding_of(const std::vector<Sheet>& sheets) {
  constexpr double kDigitsKept = 1e-7;
  const Vector& grid = sheets[0].frequencies;
  Vector modes = Vector::Zero(grid.size());
  for (Index k = 0; k < grid.size(); ++k) {
    if (k > 0) modes(k) = modes(k - 1) * std::max(grid(k - 1), grid(1)) / grid(k);
    for (const Sheet& sheet : sheets)
      modes(k) = std::max(modes(k), sheet.y.row(k).cwiseAbs().maxCoeff());
  }
  // A rise to the top is made by modes beyond it, which are larger than the response is there.
  constexpr double kBeyondTop = 10;
  modes(grid.size() - 1) *= modes(grid.size() - 1) == modes.maxCoeff() ? kBeyondTop : 1;
  for (Index k = grid.size() - 2; k >= 0; --k) modes(k) = std::max(modes(k), modes(k + 1));
  return (kDigitsKept * modes).cwiseMax(kEpsilon * kDigitsKept);
}

std::vector<Sheet> sheets_of(const ScaledResponse& scaled, bool held) {
  const auto count = static_cast<Index>(scaled.given.size());
  const Vector frequencies = Vector::NullaryExpr(count, [&](Index k) {
    return std::min(scaled.given[k].frequency / real(scaled.oversampling), kPi);
  });
  const ComplexVector z = frequencies.unaryExpr([](double at) { return std::polar(1.0, at); });
  const Index outputs = scaled.units.outputs.size();
  const bool known = scaled.given[0].deviation.size() > 0;
  std::vector<Sheet> sheets;
  for (Index j = 0; j < scaled.units.inputs.size(); ++j) {
    Sheet sheet{0, frequencies, z, {count, outputs}, j, {}, {}, Matrix::Zero(count, outputs)};
    const Vector unit = scaled.units.outputs * scaled.units.inputs(j);
    for (Index k = 0; k < count; ++k) {
      const Complex hold = held ? 1 : hold_at(frequencies(k));
      sheet.y.row(k) = hold * scaled.given[k].value.col(j).array() / unit.array();
      if (known) sheet.least_errors.row(k) = scaled.given[k].deviation.col(j).cwiseQuotient(unit);
    }
    sheets.push_back(std::move(sheet));
  }
  const Matrix rounding = rounding_of(sheets).replicate(1, outputs);
  // No measurement is better, and a search for more digits only finds modes that mimic the rest.
  constexpr double kFinest = 1e-5;
  const Vector aliases = (frequencies * ((held ? 0 : 1) / (2 * kPi))).cwiseAbs2().cwiseMax(kFinest);
  Matrix strongest = 0 * rounding;
  for (Sheet& sheet : sheets) strongest = strongest.cwiseMax(sheet.sizes = smoothed_sizes(sheet.y));
  for (Sheet& sheet : sheets) {
    // An output's errors come from all that it does, so a weak coupling has those of a strong one.
    constexpr double kCrosstalk = 0.5;
    // A relative error says little of a value that is all but rounding, or all but noise.
    constexpr double kSizeOverError = 10;
    const Matrix sizes = sheet.sizes.cwiseMax(kCrosstalk * strongest);
    sheet.least_errors =
        sheet.least_errors.cwiseMax(rounding).cwiseMax(aliases.asDiagonal() * sizes);
    sheet.sizes = sizes.cwiseMax(kSizeOverError * sheet.least_errors);
  }
  return sheets;
}

}  // namespace

Complex hold_at(double frequency) {
  const double half = frequency / 2;
  return half > 0 ? std::sin(half) / half * std::polar(1.0, -half) : 1;
}

Result<ScaledResponse> scaled_response(GivenResponse response, double sample_time) {
  ScaledResponse scaled{ascending(std::move(response.lines)), {}, {}};
  std::vector<MeasuredLine>& lines = scaled.given;
  if (response.held && !lines.empty() && lines.back().frequency > kRoundedNyquist) {
    return data_error(
        "The response reaches %g Hz, above the Nyquist frequency of %g Hz, where a sampled plant "
        "has none of its own. If it is that of a continuous plant, pass held=False (--no-held). "
        "Otherwise check dt, and that the frequencies are in Hz.",
        lines.back().frequency / (2 * kPi * sample_time), 0.5 / sample_time);
  }
  while (!lines.empty() && lines.back().frequency > kHighestUsed) lines.pop_back();
  // Two lines that were both rounded onto the Nyquist frequency would be one.
  while (response.held && lines.size() > 1 && lines[lines.size() - 2].frequency >= kPi)
    lines.pop_back();
  if (auto failure = check_lines(lines, sample_time)) return *failure;
  scaled.units = units_of(lines);
  if (!(scaled.units.outputs.minCoeff() > 0 && scaled.units.inputs.minCoeff() > 0) ||
      !scaled.units.outputs.cwiseInverse().allFinite()) {
    return data_error("The response is zero for a whole input or output. Leave that channel out.");
  }
  while (!response.held && lines.back().frequency > kAliasFree * real(scaled.oversampling))
    scaled.oversampling *= 2;
  scaled.sheets = sheets_of(scaled, response.held);
  return scaled;
}

std::vector<Sheet> thinned(const std::vector<Sheet>& sheets, Index lines) {
  const Index count = sheets[0].size();
  constexpr double kLogShare = 0.2;
  const double growth = std::log(real(count)) / (kLogShare * real(lines));
  std::vector<Index> kept;
  for (Index k = 0; k < count;
       k += 1 + std::min(static_cast<Index>(growth * real(k)), count / lines))
    kept.push_back(k);
  kept.back() = count - 1;
  const Eigen::Map<const Eigen::ArrayX<Index>> chosen(kept.data(), static_cast<Index>(kept.size()));
  const auto rows = [&](const auto& all) { return all(chosen, Eigen::seqN(0, all.cols())).eval(); };
  std::vector<Sheet> fewer;
  for (const Sheet& sheet : sheets) {
    fewer.push_back({0,
                     rows(sheet.frequencies),
                     rows(sheet.z),
                     rows(sheet.y),
                     sheet.input,
                     {},
                     rows(sheet.sizes),
                     rows(sheet.least_errors)});
  }
  return fewer;
}

System sampled_every(Index oversampling, const System& plant, const std::vector<Index>& delays) {
  std::vector<Matrix> sums{0 * plant.b};  // Of b, a b, a^2 b, ...
  for (Index k = 0; k < oversampling; ++k) sums.emplace_back(plant.b + times(plant.a, sums.back()));
  System lifted{power(plant.a, oversampling), plant.b, plant.c, plant.d};
  // An input whose dead time ends within a sample first has its older value, which is a state.
  System front = static_gain(Matrix(0, 0));
  Matrix drives(plant.order(), 0);
  std::vector<Index> whole;
  for (Index j = 0; j < plant.inputs(); ++j) {
    const Index rest = delays[j] % oversampling;
    whole.push_back(delays[j] / oversampling);
    const Matrix newer = sums[oversampling - rest].col(j);
    drives =
        side_by_side(drives, rest > 0 ? side_by_side(newer, sums.back().col(j) - newer) : newer);
    const System both{Matrix::Zero(1, 1), identity(1), Vector::Unit(2, 1), Vector::Unit(2, 0)};
    front = appended(front, rest > 0 ? both : static_gain(identity(1)));
  }
  lifted.b = drives;
  lifted.d = times_transposed(plant.d, front.d);  // A delayed input has no feedthrough.
  return in_series(in_series(delay_lines(whole), front), lifted);
}

std::vector<Band> bands_without_lines(const std::vector<MeasuredLine>& lines) {
  // A gap that is so many times the steps beside it, and more than an octave, can hide any mode.
  constexpr double kWideGap = 4;
  const auto count = static_cast<Index>(lines.size());
  const auto at = [&](Index k) { return lines[k].frequency; };
  const auto step = [&](Index k) { return k < 0 || k + 1 >= count ? 0 : at(k + 1) - at(k); };
  // A line stands for the frequencies up to half a step beside it.
  const auto below = [&](Index k) { return std::max(at(k) - step(k) / 2, at(k) / 2); };
  std::vector<Band> bands;
  if (at(0) > 0) bands.push_back({0, below(0)});
  for (Index k = 1; k + 2 < count; ++k) {
    if (at(k + 1) > 2 * at(k) && step(k) > kWideGap * std::max(step(k - 1), step(k + 1)))
      bands.push_back({at(k) + step(k - 1) / 2, below(k + 1)});
  }
  if (at(count - 1) + step(count - 2) < kPi)
    bands.push_back({at(count - 1) + step(count - 2) / 2, kPi});
  while (!bands.empty() && bands.back().low >= kPi) bands.pop_back();
  if (!bands.empty()) bands.back().high = std::min(bands.back().high, kPi);
  return bands;
}

}  // namespace dissipa
