#include "behavior/prediction_error/residuals.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "model/modes.hpp"
#include "record/frames.hpp"
#include "record/windows.hpp"

namespace dissipa {
namespace {

constexpr Index kFilterStates = 12;

Index settling_samples(const Matrix& a, double level, Index limit) {
  Index samples = 1;
  for (Matrix step = a; samples < limit && largest(step) > level; step = times(step, step)) {
    samples *= 2;
  }
  return std::min(samples, limit);
}

// An output without noise must not outweigh the others by more than a double can hold.
Matrix floored(Matrix covariance) {
  covariance.diagonal().array() += 1e-10 * largest(covariance) + 1e-34;
  return covariance;
}

// The samples that are left once each piece's initial state and offset have been fitted.
double degrees_of_freedom(const Innovations& model, const Pieces& pieces) {
  if (!pieces.continuous()) return real(pieces.samples());
  const double lost =
      1 + real(model.filter_order()) + real(model.plant.order()) / real(model.plant.outputs());
  double left = 0;
  for (Index piece = 0; piece < pieces.count(); ++piece) {
    left += std::max(real(pieces.length(piece)) - lost, 0.0);
  }
  return left;
}

// `squares` is the sum of the whitened errors' outer products.
Fit judged(Innovations model, const Pieces& pieces, const Matrix& squares) {
  Fit fit{std::move(model), {}};
  const Matrix colouring = solve(fit.model.whitening, identity(squares.rows()));
  fit.covariance = times_transposed(times(colouring, squares), colouring) /
                   degrees_of_freedom(fit.model, pieces);
  if (!fit.model.calm.empty()) fit.covariance = Matrix(fit.covariance.diagonal().asDiagonal());
  const auto root = cholesky(floored(fit.covariance));
  if (!root || interrupted()) return fit;
  fit.model.whitening = solve_lower(*root, identity(squares.rows()));
  fit.cost = 2 * real(pieces.samples()) * root->diagonal().array().log().sum();
  fit.score = fit.cost + penalty(fit.model, pieces);
  return fit;
}

// The sum of outer products of [e(t - lags); ...; e(t - 1); e(t)].
Matrix lagged_squares(const Innovations& model, const Pieces& pieces, Index lags) {
  const Index outputs = model.plant.outputs();
  const Index size = outputs * (lags + 1);
  const Residuals residuals(model, pieces);
  const std::vector<Index> runs = pieces.runs();
  const auto of_run = [&](Index run) {
    Matrix sum = Matrix::Zero(size, size);
    for (Index piece = runs[run]; piece < runs[run + 1] && !interrupted(); ++piece) {
      const Matrix errors = residuals.of(piece, false).errors;
      if (errors.cols() > lags) add_outer_product(sum, windows_of(errors, lags + 1));
    }
    return sum;
  };
  Matrix squares = Matrix::Zero(size, size);
  map_in_order(static_cast<Index>(runs.size()) - 1, of_run,
               [&](const Matrix& sum) { squares += sum; });
  return squares;
}

// The simulation errors within windows, each from its best initial state.
Vector window_errors(const Innovations& model, const Pieces& pieces) {
  const System& plant = model.plant;
  const Index outputs = plant.outputs();
  const Index lead = longest_of(model.delays);
  const double safe = std::log(1e3) / std::log(std::max(spectral_radius(plant.a), 1 + 1e-9));
  const Index length =
      std::min(pieces.longest() - lead,
               std::max(static_cast<Index>(std::min(safe, 1e6)), plant.order() + 2));
  Matrix errors(length * outputs, pieces.count());
  for (Index piece = 0; piece < pieces.count(); ++piece) {
    const Matrix data = pieces.read(piece, model.delays).middleCols(lead, length);
    Vector state = Vector::Zero(plant.order());
    errors.col(piece) =
        (data.bottomRows(outputs) - simulate(plant, data.topRows(plant.inputs()), state))
            .reshaped();
  }
  const Matrix free = observability_matrix(plant.a, plant.c, length);
  errors -= times(free, least_squares(free, errors));
  const double freedom =
      real(pieces.samples()) * std::max(real(length) - real(plant.order()) / real(outputs), 1.0);
  return errors.reshaped(outputs, errors.size() / outputs).rowwise().norm() / std::sqrt(freedom);
}

}  // namespace

Residuals::Residuals(const Innovations& model, const Pieces& pieces)
    : model_(model), pieces_(pieces), predictor_(model.predictor()) {
  if (!pieces.continuous()) return;
  const Index order = predictor_.order();
  const Index outputs = predictor_.outputs();
  // A transient is over once it is far below the noise. A unit whitening says nothing of that.
  const double level = model.whitening.isIdentity(0) ? 1e-16 : 1e-3 / largest(model.whitening);
  transient_ =
      observability_matrix(predictor_.a, predictor_.c,
                           settling_samples(predictor_.a, std::min(level, 1e-4), pieces.longest()));
  for (Index piece = 0; piece < pieces.count(); ++piece) normal_factors_[pieces.length(piece)];

  // Lengths come in ascending order, so each extends the sums of the one before.
  Matrix products = Matrix::Zero(order, order);
  Matrix sums = Matrix::Zero(outputs, order);
  Index done = 0;
  for (auto& [length, factor] : normal_factors_) {
    const Index rows = std::min(length * outputs, transient_.rows()) - done;
    add_inner_product(products, transient_.middleRows(done, rows));
    for (Index k = 0; k < order; ++k)
      sums.col(k) += channel_sums(
          Eigen::Map<const Matrix>(transient_.col(k).data() + done, outputs, rows / outputs));
    const Matrix normal = stacked(side_by_side(products, sums.transpose()),
                                  side_by_side(sums, real(length) * identity(outputs)));
    factor = ridged_cholesky(normal);
    done += rows;
  }
}

Vector Residuals::remove_nuisance(Matrix& errors) const {
  const Index order = predictor_.order();
  const Index rows = std::min(errors.size(), transient_.rows());
  const Matrix& factor = normal_factors_.find(errors.cols())->second;
  Eigen::Map<Vector> early(errors.data(), rows);
  Vector start = Vector::Zero(order);
  // Repeats win back what the normal equations lose, and settle the drift against the transient.
  for (int pass = 0; pass < (pieces_.drifts() ? 8 : 3); ++pass) {
    const double before = errors.squaredNorm();
    Vector products(factor.rows());
    for (Index i = 0; i < order; ++i) products(i) = transient_.col(i).head(rows).dot(early);
    products.tail(errors.rows()) = channel_sums(errors);
    const Vector nuisance = solve_cholesky(factor, products);
    multiply_into(early, transient_.topRows(rows), nuisance.head(order), -1, 1);
    shift_and_scale(errors, nuisance.tail(errors.rows()), Vector::Ones(errors.rows()));
    start -= nuisance.head(order);
    if (pieces_.drifts() && errors.cols() > 1) {
      const Vector ramp = Vector::LinSpaced(errors.cols(), -1, 1).normalized();
      multiply_transposed_into(errors, times(errors, ramp), ramp, -1, 1);
    }
    if (errors.squaredNorm() > (pieces_.drifts() ? 1 - 0.1 / real(errors.size()) : 1e-3) * before)
      break;
  }
  return start;
}

Residuals::Piece Residuals::of(Index piece, bool with_inner) const {
  Piece result{pieces_.read(piece, model_.delays), {}, {}};
  Vector start = Vector::Zero(predictor_.order());
  result.errors = simulate_in_blocks(predictor_, result.data, start);
  if (pieces_.continuous()) {
    start = remove_nuisance(result.errors);
  } else {
    start.setZero();
    result.errors.leftCols(result.data.cols() - 1).setZero();
  }
  if (with_inner) {
    const Matrix shown = block_diagonal(model_.plant.c, identity(model_.filter.cols()));
    result.inner = simulate_in_blocks(
        {predictor_.a, predictor_.b, shown, Matrix::Zero(shown.rows(), result.data.rows())},
        result.data, start);
  }
  return result;
}

double penalty(const Innovations& model, const Pieces& pieces) {
  // The second factor matters only where parameters are not few beside the samples.
  const double parameters = real(model.free_parameters() +
                                 (pieces.drifts() ? pieces.count() * model.plant.outputs() : 0));
  const double values = degrees_of_freedom(model, pieces) * real(model.plant.outputs());
  if (values <= parameters + 1) return kInfinity;
  // An undamped pole can be tuned to whichever line the noise happens to have, which is worth more
  // than an ordinary parameter.
  const auto undamped =
      (eigenvalues(model.plant.a).array().abs() > 1 - 20 / real(pieces.longest() + 200)).count();
  return (parameters * values / (values - parameters - 1) + 1.5 * real(undamped)) *
         std::log(real(pieces.samples()) + 8);
}

Fit measure(Innovations model, const Pieces& pieces) {
  if (!model.predicts(pieces.longest())) return {std::move(model), {}};
  const Matrix squares = lagged_squares(model, pieces, 0);
  return judged(std::move(model), pieces, squares);
}

Fit measure_with_best_filter(Innovations model, const Pieces& pieces) {
  const Index outputs = model.plant.outputs();
  model.filter = Matrix(outputs, 0);
  Fit plain = measure(std::move(model), pieces);
  const Index lags = std::min({std::max<Index>(kFilterStates / outputs, 2),
                               pieces.samples() / (pieces.count() * 8 * outputs)});
  if (!std::isfinite(plain.cost) || !pieces.continuous() || lags == 0) return plain;

  // Block row k of this factor holds the regression of a residual on the k before it.
  const auto root = cholesky(floored(lagged_squares(plain.model, pieces, lags)));
  if (!root) return plain;
  const double samples = real(pieces.samples());
  Index best = 0;
  double best_score = kInfinity;
  for (Index k = 0; k <= lags; ++k) {
    const double score =
        2 * samples * root->diagonal().segment(k * outputs, outputs).array().log().sum() +
        real(k * outputs * outputs) * std::log(samples);
    if (score < best_score) std::tie(best, best_score) = std::pair(k, score);
  }
  if (best == 0) return plain;
  const Index size = best * outputs;
  const Matrix weights =
      divided_by(root->block(size, 0, outputs, size), root->topLeftCorner(size, size));
  Innovations filtered = plain.model;
  filtered.filter = Matrix(outputs, size);
  for (Index k = 0; k < best; ++k) {
    filtered.filter.middleCols(k * outputs, outputs) =
        solve(filtered.whitening,
              times(weights.middleCols(size - (k + 1) * outputs, outputs), filtered.whitening));
  }
  Fit fit = measure(std::move(filtered), pieces);
  return fit.score < plain.score ? fit : plain;
}

Innovations simulator(const Innovations& fitted, const Pieces& pieces) {
  const System& plant = fitted.plant;
  Innovations model(plant);
  model.delays = fitted.delays;
  // An integrator turns the input's unknown offset into a ramp.
  if (((eigenvalues(plant.a).array() - 1).abs() < 0.02 / real(pieces.longest())).any()) {
    const double disturbance = 1e-8 / std::max(plant.c.squaredNorm(), 1e-200);
    model.gain = observer_gain(plant.a, plant.c, disturbance * identity(plant.order()));
    model.has_gain = true;
  }
  model.stabilize(pieces.longest());
  return model;
}

Vector simulation_errors(const Innovations& fitted, const Pieces& pieces) {
  Vector failed = Vector::Constant(fitted.plant.outputs(), kInfinity);
  if (!packed(fitted.plant).allFinite()) return failed;
  if (!pieces.continuous()) return window_errors(fitted, pieces);
  const Fit fit = measure(simulator(fitted, pieces), pieces);
  if (!std::isfinite(fit.cost)) return failed;
  return fit.covariance.diagonal().cwiseAbs().cwiseSqrt();
}

}  // namespace dissipa
