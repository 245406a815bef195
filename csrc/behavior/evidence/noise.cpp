#include "behavior/evidence/noise.hpp"

#include <algorithm>
#include <cmath>

namespace dissipa {
namespace {

constexpr Index kSlopes = 3;  // Flat, flicker and a random walk.
// A model could fit a band of fewer lines exactly, and so claim that it has no noise.
constexpr double kFewestLines = 12;
// So could the initial states of many short experiments, since each brings its own.
constexpr double kFewestLinesEach = 6;
constexpr double kLeastLevel = 1e-26;  // The rounding of scaled signals, squared, with room.

// Cells grow by a fifth each, up to a width at which there are few enough for a quick search. A
// response has its own grid, and its cells hold equally many lines.
std::vector<double> cell_edges(const Lines& lines) {
  if (lines.is_response()) {
    constexpr Index kMostCells = 24;
    const Vector& grid = lines.sheets()[0].frequencies;
    const Index cells = lines.even_noise() ? 1 : std::min(kMostCells, grid.size());
    std::vector<double> edges;
    for (Index cell = 0; cell < cells; ++cell) edges.push_back(grid(cell * grid.size() / cells));
    return edges;
  }
  const double spacing = 2 * lines.top() / lines.values();
  const double widest = lines.top() / std::clamp(std::sqrt(lines.values()), 16.0, 128.0);
  std::vector<double> edges{0};
  while (edges.back() < lines.top())
    edges.push_back(edges.back() + std::max(4 * spacing, std::min(edges.back() / 5, widest)));
  return edges;
}

}  // namespace

bool wanders(const Noise& noise) {
  const auto outputs = noise.weights[0].colwise();
  return std::any_of(outputs.begin(), outputs.end(), [](const Vector& weights) {
    return 2 * weights.head(std::min(kSlowLines, weights.size())).minCoeff() < median_of(weights);
  });
}

// The sum of the autocorrelations, as far as they stand out of chance.
double lines_per_error(const Lines& lines, const Errors& errors, const Noise& noise) {
  const Index count = lines.sheets()[0].size();
  ComplexMatrix all(count, lines.inputs() * lines.outputs());
  for (Index j = 0; j < lines.inputs(); ++j)
    all.middleCols(j * lines.outputs(), lines.outputs()) = errors[j].cwiseProduct(noise.weights[j]);
  // Errors far below the least that was allowed for share nothing that matters.
  const double whole = std::max(all.squaredNorm(), 2 * real(all.size()));
  const double chance = std::sqrt(4 / real(all.size()));
  double sum = 1;
  for (Index lag = 1; lag <= count / 4; ++lag) {
    const Complex product =
        all.topRows(count - lag).conjugate().cwiseProduct(all.bottomRows(count - lag)).sum();
    if (!(std::abs(product) > chance * whole)) break;
    sum += 2 * std::abs(product) / whole;
  }
  return sum;
}

NoiseMeter::NoiseMeter(const Lines& lines, Colour colour) : lines_(lines), colour_(colour) {
  const std::vector<double> edges = cell_edges(lines);
  const auto size = static_cast<Index>(edges.size());
  counts_ = Vector::Zero(size + 1);
  logarithms_ = Matrix::Zero(size + 1, lines.outputs());
  for (const Sheet& sheet : lines.sheets()) {
    if (!sheet.measured()) continue;
    const Matrix& heights = heights_.emplace_back(
        sheet.recorded() ? Matrix((sheet.z.array() - 1).abs2().sqrt().replicate(1, lines.outputs()))
                         : Matrix(sheet.sizes.cwiseInverse()));
    std::vector<Index>& starts = starts_.emplace_back();
    const Vector& grid = sheet.frequencies;
    for (const double edge : edges)
      starts.push_back(std::lower_bound(grid.begin(), grid.end(), edge) - grid.begin());
    starts.push_back(sheet.size());
    for (Index cell = 0; cell < size; ++cell) {
      const Index count = starts[cell + 1] - starts[cell];
      counts_(cell + 1) += real(count);
      logarithms_.row(cell + 1) +=
          heights.middleRows(starts[cell], count).array().log().colwise().sum().matrix();
    }
  }
  for (Index cell = 0; cell < size; ++cell) {
    counts_(cell + 1) += counts_(cell);
    logarithms_.row(cell + 1) += logarithms_.row(cell);
  }
  for (Index i = 0; colour == Colour::kMeasured && i < lines.outputs(); ++i) {
    Matrix& depths = depths_.emplace_back(size, size);
    for (Index end = 1; end <= size; ++end) {
      depths.col(end - 1).head(end) =
          ((logarithms_.col(i).head(end).array() - logarithms_(end, i)) /
           (counts_(end) - counts_.head(end).array()).max(1.0))
              .exp();
    }
  }
}

// The cheapest division, by dynamic programming. `sums` has each cell's power under each slope.
std::vector<NoiseMeter::Band> NoiseMeter::best_bands(const Matrix& sums, Index output,
                                                     double& cost) const {
  const Index size = sums.cols();
  const double price = std::log(lines_.values());
  const double fewest =
      std::max(kFewestLines, kFewestLinesEach * static_cast<double>(lines_.trials().size()));
  Vector least = Vector::Constant(size + 1, kInfinity);
  least(0) = 0;
  std::vector<Band> last(size + 1);
  Eigen::Array<double, Eigen::Dynamic, kSlopes> totals(size, kSlopes);  // From each first cell on.
  Eigen::ArrayXd powers(size);
  Eigen::ArrayXd bounds(size);
  for (Index end = 1; end <= size; ++end) {
    totals.row(end - 1).setZero();
    for (Index slope = 0; slope < kSlopes; ++slope)
      totals.col(slope).head(end) += sums(slope, end - 1);
    const auto total = [&](Index slope) { return totals.col(slope).head(end); };
    const auto depths = depths_[output].col(end - 1).head(end).array();
    const auto counts = counts_(end) - counts_.head(end).array();
    // At the band's mean height, under the slope that leaves least.
    powers.head(end) = total(0).min(total(1) * depths).min(total(2) * depths.square());
    const auto consider = [&](Index first) {
      const double count = counts(first);
      if (least(first) == kInfinity || (count < fewest && end - first < size)) return;
      const auto priced = [&](double power, double parameters) {
        return least(first) + 2 * count * std::log(power / count + kLeastLevel) +
               parameters * price;
      };
      const double flat = priced(totals(first, 0), 2);
      const double sloped = powers(first) < totals(first, 0)
                                ? priced(powers(first), lines_.is_response() ? 2 : 3)
                                : kInfinity;
      if (!(std::min(flat, sloped) < least(end))) return;
      least(end) = std::min(flat, sloped);
      const Index slope =
          flat <= sloped ? 0 : (totals(first, 1) <= totals(first, 2) * depths(first) ? 1 : 2);
      last[end] = {first, end, slope, totals(first, slope) / count};
    };
    // The last band mostly goes on. With r its level, log x >= log r + 1 - r / x rules out most
    // others without a logarithm.
    const Index likely = last[end - 1].first;
    consider(likely);
    const double level = powers(likely) / counts(likely) + kLeastLevel;
    bounds.head(end) =
        least.head(end).array() + 2 * price +
        2 * counts *
            (std::log(level) + 1 - level * counts / (powers.head(end) + kLeastLevel * counts));
    for (Index first = end - 1; first >= 0; --first) {
      if (first != likely && !(bounds(first) >= least(end))) consider(first);
    }
  }
  cost += least(size);
  std::vector<Band> of_cells(size, {0, size, 0, 1});
  for (Index end = size; end > 0 && least(size) < kInfinity; end = last[end].first)
    std::fill(of_cells.begin() + last[end].first, of_cells.begin() + end, last[end]);
  return of_cells;
}

std::vector<NoiseMeter::Band> NoiseMeter::one_band(const Matrix& sums, Index output,
                                                   double& cost) const {
  // No real plant is linear to much less than this share of its output's variance, so a simulation
  // error far below it is worth little.
  constexpr double kGoodEnough = 0.01;
  double whole = 0;
  for (const Sheet& sheet : lines_.sheets()) whole += sheet.squares(sheet.y, output);
  const double count = lines_.values() / 2;
  const Index slope = lines_.is_response() ? 2 : 0;
  const double left = sums.row(slope).sum();
  cost += lines_.values() * std::log((left + kGoodEnough * whole) / count + kLeastLevel);
  return std::vector<Band>(sums.cols(), {0, sums.cols(), slope, left / count});
}

Noise NoiseMeter::measure(const Errors& errors) const {
  const std::vector<Sheet>& sheets = lines_.sheets();
  Noise noise{{}, 0, colour_};
  for (std::size_t e = 0; e < sheets.size(); ++e) {
    Matrix& weights = noise.weights.emplace_back(sheets[e].size(), lines_.outputs());
    if (sheets[e].measured()) continue;
    weights.rowwise() = sheets[e].weights.transpose();
    noise.cost += errors[e].cwiseAbs2().cwiseProduct(weights.cwiseAbs2()).sum();
  }
  for (Index i = 0; i < lines_.outputs(); ++i) {
    Matrix sums = Matrix::Zero(kSlopes, counts_.size() - 1);
    for (std::size_t e = 0; e < starts_.size(); ++e) {
      const Vector powers = errors[e].col(i).cwiseAbs2();
      for (Index cell = 0; cell < sums.cols(); ++cell) {
        const Index count = starts_[e][cell + 1] - starts_[e][cell];
        const auto power = powers.segment(starts_[e][cell], count);
        const auto height = heights_[e].col(i).segment(starts_[e][cell], count);
        sums.col(cell) +=
            Eigen::Vector3d(power.sum(), power.dot(height), power.dot(height.cwiseAbs2()));
      }
    }
    const std::vector<Band> bands = colour_ == Colour::kIgnored ? one_band(sums, i, noise.cost)
                                                                : best_bands(sums, i, noise.cost);
    for (std::size_t e = 0; e < starts_.size(); ++e) {
      for (Index cell = 0; cell < sums.cols(); ++cell) {
        const Band& band = bands[cell];
        const Index first = starts_[e][cell];
        const Index end = starts_[e][cell + 1];
        if (band.slope == 0 && sheets[e].recorded()) {
          noise.weights[e]
              .col(i)
              .segment(first, end - first)
              .setConstant(std::sqrt(2 / (band.level + kLeastLevel)));
          continue;
        }
        for (Index k = first; k < end; ++k) {
          const double height = heights_[e](k, i);
          const double fall = band.slope == 0 ? 1 : (band.slope == 1 ? height : height * height);
          const double variance = band.level / fall + kLeastLevel;
          const double least = sheets[e].recorded() ? 0 : std::pow(sheets[e].least_errors(k, i), 2);
          if (least > variance && colour_ == Colour::kMeasured) {
            noise.cost += 2 * (std::log(least / variance) +
                               std::norm(errors[e](k, i)) * (1 / least - 1 / variance));
          }
          noise.weights[e](k, i) = std::sqrt(2 / std::max(variance, least));
        }
      }
    }
  }
  if (std::isnan(noise.cost)) noise.cost = kInfinity;
  return noise;
}

}  // namespace dissipa
