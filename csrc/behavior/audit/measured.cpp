#include "behavior/audit/measured.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "behavior/audit/thresholds.hpp"
#include "behavior/experiment/trials.hpp"

namespace dissipa::audit {
namespace {

constexpr Index kGroup = 8;
constexpr Index kScatterLines = 32;  // Their median is good to 15 %.
constexpr Index kSharedLines = 2;    // An analyser's window gives so many lines one error.

// The RMS error of the lines around each group. A misfit hardly changes from line to line, so it is
// taken from their differences. The median is deaf to a few wild ones.
Vector scatter_of(const ComplexVector& errors) {
  constexpr double kMedianDifference = 1.1774;  // Of two complex normal errors of RMS 1.
  constexpr double kUnluckyMedian = 1.25;       // One line in a thousand must not hang on its luck.
  const Index count = errors.size() - kSharedLines;
  const Vector moves = (errors.tail(count) - errors.head(count)).cwiseAbs();
  const Index width = std::min(kScatterLines, count);
  Vector scatter(errors.size());
  for (Index first = 0; first < errors.size() && !interrupted(); first += kGroup) {
    const Index start = std::clamp<Index>(first + (kGroup - width) / 2, 0, count - width);
    scatter.segment(first, std::min(kGroup, errors.size() - first))
        .setConstant(kUnluckyMedian * median_of(moves.segment(start, width)) / kMedianDifference);
  }
  return scatter;
}

}  // namespace

void weigh_lines(std::vector<WitnessLine>& lines, const std::vector<ComplexMatrix>& responses) {
  const auto count = static_cast<Index>(lines.size());
  const Vector periods = Vector::NullaryExpr(
      count, [&](Index k) { return 1 / std::max(lines[k].frequency, lines[1].frequency / 2); });
  for (Index path = 0; path < responses[0].size(); ++path) {
    const ComplexVector errors =
        ComplexVector::NullaryExpr(count, [&](Index k) { return lines[k].difference(path); });
    const Vector sizes = Vector::NullaryExpr(count, [&](Index k) {
      return std::max(std::abs(responses[k](path)), std::numeric_limits<double>::min());
    });
    // Errors are of one size, or a share of the response, or grow towards low frequencies.
    Vector deviations =
        Vector::NullaryExpr(count, [&](Index k) { return lines[k].deviation(path); });
    for (const Vector& shape : {Vector(Vector::Ones(count)), sizes, periods})
      deviations =
          deviations.cwiseMax(scatter_of(errors.array() / shape.array()).cwiseProduct(shape));
    const Index width = std::min(kGroup, count);
    for (Index k = 0; k < count; ++k) {
      const Index first = std::clamp<Index>(k - width / 2, 0, count - width);
      const Complex mean = errors.segment(first, width).mean();
      const double of_mean =
          deviations.segment(first, width).norm() * std::sqrt(real(kSharedLines)) / real(width);
      // A wild neighbour moves the mean too, but then the line itself does not go along.
      const bool grouped = std::abs(errors(k) - mean) < kBandEdge * deviations(k) &&
                           std::abs(errors(k)) * of_mean < std::abs(mean) * deviations(k);
      lines[k].difference(path) = grouped ? mean : errors(k);
      lines[k].deviation(path) = grouped ? of_mean : deviations(k);
    }
  }
}

void allow_for_missed_peaks(std::vector<WitnessLine>& lines) {
  for (std::size_t k = 0; k < lines.size(); ++k) {
    const Matrix sizes = lines[k].difference.cwiseAbs();
    Matrix beside = 0 * sizes;
    if (k > 0) beside = lines[k - 1].difference.cwiseAbs();
    if (k + 1 < lines.size()) beside = beside.cwiseMax(lines[k + 1].difference.cwiseAbs());
    lines[k].deviation = (lines[k].contradicts && sizes.array() > kLoneLine * beside.array())
                             .select(sizes, lines[k].deviation);
  }
}

}  // namespace dissipa::audit
