#include "behavior/audit/feedback.hpp"

#include <algorithm>
#include <cmath>

#include "behavior/audit/thresholds.hpp"
#include "linalg/decompositions.hpp"
#include "linalg/real_form.hpp"

namespace dissipa::audit {
namespace {

Products short_window(const Summary& summary, const Vector& scales) {
  constexpr Index kDeepest = 17;  // Controllers have a low order.
  constexpr Index kMostColumns = 128;
  constexpr double kNoise = 1e-5;  // Keeps an exact law from being judged by its rounding.
  constexpr Index kShallowest = 5;
  constexpr Index kWindowsPerLag =
      200;  // Each lag makes a little of the noise seem to come from outside.
  const Index affordable =
      std::max(static_cast<Index>(summary.windows) / kWindowsPerLag, kShallowest);
  const Index depth = std::min(
      {summary.depth, kDeepest, affordable, std::max<Index>(kMostColumns / summary.channels(), 3)});
  Products products = products_of(summary, scales, depth);
  products.gram.diagonal().array() += kNoise * kNoise * products.freedom;
  return products;
}

// The coefficients of the last `count` columns on the others, and the factor of what they leave.
std::pair<Matrix, Matrix> regression_of(const Products& products, std::vector<Index> columns,
                                        const std::vector<Index>& targets) {
  const auto size = static_cast<Index>(columns.size());
  const auto count = static_cast<Index>(targets.size());
  columns.insert(columns.end(), targets.begin(), targets.end());
  const Matrix root = products.root(columns);
  return {divided_by(root.bottomLeftCorner(count, size), root.topLeftCorner(size, size)),
          root.bottomRightCorner(count, count) / std::sqrt(products.freedom)};
}

// Where the step response has gone to after a while.
Matrix step_later(const System& plant) {
  constexpr Index kLater = 64;  // Samples.
  return times(markov_parameters(plant, kLater), identity(plant.inputs()).replicate(kLater, 1));
}

}  // namespace

JointModel::JointModel(const Summary& summary, const Vector& scales, double near_one)
    : products_(short_window(summary, scales)),
      inputs_(summary.inputs),
      outputs_(summary.outputs),
      near_one_(near_one) {
  const Channels all{0, products_.channels};
  const auto [coefficients, root] = regression_of(
      products_, products_.columns(all, 1, products_.basis.size()), products_.columns(all, 0, 0));
  coefficients_ = coefficients;
  covariance_ = times_transposed(root, root);
}

// A controller's output is neither white, nor foretold by its own past as a sweep is.
bool JointModel::is_coloured(Index input) const {
  const std::vector<Index> past = products_.columns({input, 1}, 1, products_.basis.size());
  const double left = regression_of(products_, past, {input}).second(0, 0);
  return left > kForetold && left < kWhite;
}

bool JointModel::suggests_feedback(const System& plant) const {
  const Matrix steps = step_later(plant);
  for (Index j = 0; j < inputs_; ++j) {
    if (plant.d.col(j).dot(steps.col(j)) < 0 && is_coloured(j)) return true;
  }
  return false;
}

// Whether the input follows from the outputs by a law that a controller would have.
bool JointModel::is_a_controller(Index input, bool closed) const {
  const Index past = products_.basis.size();
  std::vector<Index> known = products_.columns({input, 1}, 1, past);
  const std::vector<Index> outputs = products_.columns({inputs_, outputs_}, 0, past);
  known.insert(known.end(), outputs.begin(), outputs.end());
  const auto [law, left] = regression_of(products_, known, {input});
  if (left(0, 0) > kComputed * std::sqrt(covariance_(input, input))) return false;
  const auto at_once = law.middleCols(past, outputs_);
  const bool negative = -at_once.minCoeff() > at_once.maxCoeff();
  const bool integrates = std::abs(law.leftCols(past).sum() - 1) < near_one_;
  return closed ? negative || integrates : negative && integrates;
}

Matrix JointModel::without_controllers(Matrix feedthrough, bool closed) const {
  for (Index j = 0; j < inputs_; ++j) {
    if (feedthrough.col(j).any() && is_coloured(j) && is_a_controller(j, closed))
      feedthrough.col(j).setZero();
  }
  return feedthrough;
}

Matrix JointModel::credible(const System& plant, Matrix feedthrough) const {
  // Minus the inverse of a controller with an integrator jumps, and then goes back.
  const Matrix later = step_later(plant) - plant.d;
  for (Index j = 0; j < inputs_; ++j) {
    if (feedthrough.col(j).dot(later.col(j)) < 0 && is_coloured(j)) feedthrough.col(j).setZero();
  }
  const Matrix noise = side_by_side(-feedthrough, identity(outputs_));
  const Vector left = times_transposed(times(noise, covariance_), noise).diagonal();
  for (Index i = 0; i < outputs_; ++i) {
    if (left(i) > kLeftByFeedthrough * covariance_(inputs_ + i, inputs_ + i))
      feedthrough.row(i).setZero();
  }
  return feedthrough;
}

std::vector<Band> JointModel::controller_bands(const Matrix& feedthrough,
                                               const std::vector<double>& grid) const {
  // The innovations split into the outputs' noise, with what the controller passes on of it at
  // once, and the rest, which comes from outside.
  const Index channels = inputs_ + outputs_;
  const Matrix noise = side_by_side(-feedthrough, identity(outputs_));
  const Matrix across = times(noise, covariance_);
  const Matrix outside =
      covariance_ - transposed_times(across, solve(times_transposed(across, noise), across));
  const double least =
      kFromOutside + kBeyondChance * real(products_.basis.size()) / products_.freedom;
  const ComplexMatrix excess = (outside - least * covariance_).cast<Complex>();
  std::vector<Band> bands;
  for (std::size_t k = 0; k < grid.size(); ++k) {
    const ComplexVector delays = products_.basis.at(grid[k]);
    const ComplexMatrix to_inputs =
        complex_inverse(ComplexMatrix::Identity(channels, channels) -
                        combined(coefficients_, delays.data() + 1, channels))
            .topRows(inputs_);
    const ComplexMatrix half = to_inputs.lazyProduct(excess);
    const ComplexMatrix power = half.lazyProduct(to_inputs.adjoint());
    if (!power.allFinite() || cholesky(real_form(power))) continue;
    const bool joins = !bands.empty() && grid[k] - bands.back().high < 2 * kNarrowestBand &&
                       grid[k] < 2 * bands.back().high;
    add_band(bands, {joins ? bands.back().high : (k > 0 ? grid[k - 1] : 0), grid[k]});
  }
  return bands;
}

}  // namespace dissipa::audit
