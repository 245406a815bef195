#include "behavior/prediction_error/sensitivity.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"
#include "behavior/prediction_error/residuals.hpp"
#include "kernels/kernels.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

// Follows, for each error k and signal j, the state of xi(t + 1) = a' xi(t) + c_k' signal_j(t),
// with a and c the predictor's. Entry i of it is the sensitivity of error k to signal j entering
// state i. It jumps over many samples at the cost of one.
class SensitivityFilter {
 public:
  SensitivityFilter(const System& predictor, Index signals, Index stride)
      : a_transposed_(predictor.a.transpose()),
        drive_(predictor.order() * predictor.outputs(), stride + 1),
        state_(predictor.order(), predictor.outputs() * signals),
        next_(state_) {
    Matrix response = predictor.c.transpose();
    for (Index k = stride; k >= 0; --k, response = times(a_transposed_, response)) {
      drive_.col(k) = response.reshaped();
    }
  }

  void reset() { state_.setZero(); }

  // Moves on by as many samples as `signals` has, at most stride + 1.
  void advance(const View& signals) {
    auto [jump, fresh] = jumps_.try_emplace(signals.cols());
    if (fresh) jump->second = power(a_transposed_, signals.cols());
    multiply_into(next_, jump->second, state_);
    multiply_transposed_into(Eigen::Map<Matrix>(next_.data(), drive_.rows(), signals.rows()),
                             drive_.rightCols(signals.cols()), signals, 1, 1);
    state_.swap(next_);
  }

  // Column k + outputs * j.
  const Matrix& state() const { return state_; }

 private:
  Matrix a_transposed_, drive_, state_, next_;
  std::map<Index, Matrix> jumps_;
};

// The samples that stand for a piece, each with its weight. The first few all count, since the
// initial state shows there. Later steps vary, so as not to lock on to a periodic input.
std::vector<std::pair<Index, double>> chosen_samples(Index length, Index dense, Index stride) {
  std::vector<std::pair<Index, double>> chosen;
  Random random(static_cast<std::uint64_t>(length));
  for (Index t = 0, step = 1; t < length; t += step) {
    chosen.emplace_back(t, t < dense ? 1 : real(stride));
    step = t < dense || stride == 1 ? 1 : stride - 1 + static_cast<Index>(random.bits() % 3);
  }
  return chosen;
}

// The sum of x(t + 1) signals(t)', where x(t) = a' x(t + 1) + c' errors(t) runs back from zero. It
// is followed only from block to block; within a block, it is linear in the block's errors and end.
Matrix adjoint_products(const System& predictor, const Matrix& errors, const Matrix& signals) {
  constexpr Index kLength = 8;
  const Index order = predictor.order();
  const Index blocks = (errors.cols() + kLength - 1) / kLength;
  const auto in_blocks = [&](const Matrix& frames) {
    Matrix joined(kLength * frames.rows(), blocks);
    joined.rightCols(1).setZero();
    std::copy_n(frames.data(), frames.size(), joined.data());
    return joined;
  };
  const Matrix e = in_blocks(errors);
  const Matrix s = in_blocks(signals);
  const Matrix a = predictor.a.transpose();
  const Matrix c = predictor.c.transpose();
  const Matrix jump = power(a, kLength);
  Matrix x = times(Matrix(observability_matrix(predictor.a, predictor.c, kLength).transpose()), e);
  best_kernels().recurse(jump.data(), order, x.data() + (blocks - 1) * order, -order, blocks - 1);
  Matrix of_state = times_transposed(x.rightCols(blocks - 1), s.leftCols(blocks - 1));
  const Matrix of_errors = times_transposed(e, s);
  Matrix sum = Matrix::Zero(order, signals.rows());
  for (Index t = kLength - 1; t >= 0; --t) {
    sum += of_state.middleCols(t * signals.rows(), signals.rows());
    of_state =
        times(a, of_state) + times(c, of_errors.middleRows(t * errors.rows(), errors.rows()));
  }
  return sum;
}

class Accumulator {
 public:
  Accumulator(const Innovations& model, const Residuals& residuals, bool continuous, Index stride)
      : model_(model),
        continuous_(continuous),
        stride_(stride),
        parameters_(model),
        residuals_(residuals),
        predictor_(residuals_.predictor()),
        filtered_(model.plant.inputs() + model.plant.outputs() * (model.has_gain ? 2 : 1)),
        filter_(predictor_, filtered_, stride) {
    // How a unit in each equation enters the predictor's state, and its whitened error.
    const Index order = model.plant.order();
    const Index outputs = model.plant.outputs();
    from_r_ = -stacked(model.gain, Matrix::Identity(model.filter.cols(), outputs)).transpose();
    into_state_ = Matrix::Zero(order + 2 * outputs, predictor_.order());
    into_state_.topLeftCorner(order, order).setIdentity();
    into_state_.middleRows(order, outputs) = from_r_;
    into_error_ =
        stacked(Matrix::Zero(order, outputs), -model.whitening.transpose().replicate(2, 1));
    sum_ = {Vector::Zero(parameters_.size()), Matrix::Zero(parameters_.size(), parameters_.size())};
  }

  void add(Index index) {
    const Residuals::Piece piece = residuals_.of(index, true);
    const Matrix signals = signals_of(piece);
    add_gradient(piece.errors, signals);
    add_information(signals);
  }

  const NormalEquations& sum() const { return sum_; }

 private:
  Matrix signals_of(const Residuals::Piece& piece) const {
    const System& plant = model_.plant;
    const Index count = piece.data.cols();
    const Index outputs = plant.outputs();
    const Index memory = model_.filter.cols();
    Matrix signals(2 * outputs + plant.inputs() + memory, count);
    signals.topRows(outputs) = piece.inner.topRows(outputs);
    signals.middleRows(outputs, piece.data.rows()) = piece.data;
    auto r = signals.middleRows(outputs + plant.inputs(), outputs);
    multiply_into(r, side_by_side(identity(outputs), plant.d),
                  signals.topRows(outputs + plant.inputs()), -1, 1);
    signals.bottomRows(memory) = piece.inner.bottomRows(memory);
    return signals;
  }

  void add_gradient(const Matrix& errors, const Matrix& signals) {
    const Matrix table = times(into_state_, adjoint_products(predictor_, errors, signals)) +
                         times(into_error_, times_transposed(errors, signals));
    for (Index k = 0; k < parameters_.size(); ++k) {
      sum_.gradient(k) += table(parameters_.entries()[k].equation, parameters_.entries()[k].signal);
    }
  }

  // One column an error: its sensitivity to the parameters, the initial state and the offset.
  void fill(MutableView columns, const Matrix& signals, Index t) {
    const Index order = model_.plant.order();
    const Index outputs = columns.cols();
    through_r_.resize(outputs, outputs * filtered_);
    multiply_into(through_r_, from_r_, filter_.state());
    for (Index k = 0; k < outputs; ++k) {
      double* column = columns.col(k).data();
      for (const auto [equation, signal] : parameters_.entries()) {
        const Index at = k + outputs * signal;
        if (equation < order) {
          *column++ = filter_.state()(equation, at);
        } else {
          *column++ = into_error_(equation, k) * signals(signal, t) +
                      (equation < order + outputs ? through_r_(equation - order, at) : 0);
        }
      }
    }
    if (!continuous_) return;
    auto nuisance = columns.bottomRows(predictor_.order() + outputs);
    nuisance.setZero();
    nuisance.bottomRows(outputs).diagonal().setOnes();
    if (t * outputs < residuals_.transient().rows()) {
      nuisance.topRows(predictor_.order()) =
          residuals_.transient().middleRows(t * outputs, outputs).transpose();
    }
  }

  void add_information(const Matrix& signals) {
    constexpr Index kBatch = 64;
    const Index outputs = predictor_.outputs();
    const Index size = parameters_.size();
    const Index nuisance = continuous_ ? predictor_.order() + outputs : 0;
    const auto chosen = continuous_
                            ? chosen_samples(signals.cols(), 16 + 2 * predictor_.order(), stride_)
                            : std::vector<std::pair<Index, double>>{{signals.cols() - 1, 1}};
    Matrix own = Matrix::Zero(continuous_ ? size + nuisance : 0, continuous_ ? size + nuisance : 0);
    Matrix batch(size + nuisance, outputs * std::min(kBatch, static_cast<Index>(chosen.size())));
    Index filled = 0;
    Index now = 0;
    filter_.reset();
    for (const auto& [t, weight] : chosen) {
      if (t > now) filter_.advance(signals.block(0, now, filtered_, t - now));
      now = t;
      fill(batch.middleCols(filled, outputs), signals, t);
      if (weight != 1) batch.middleCols(filled, outputs) *= std::sqrt(weight);
      filled += outputs;
      if (filled == batch.cols() || t == chosen.back().first) {
        add_outer_product(continuous_ ? own : sum_.information, batch.leftCols(filled));
        filled = 0;
        if (interrupted()) return;
      }
    }
    if (!continuous_) return;
    const Matrix shared = solve_lower(ridged_cholesky(own.bottomRightCorner(nuisance, nuisance)),
                                      own.bottomLeftCorner(nuisance, size));
    sum_.information += own.topLeftCorner(size, size) - transposed_times(shared, shared);
  }

  const Innovations& model_;
  bool continuous_;
  Index stride_;
  Parameters parameters_;
  const Residuals& residuals_;
  const System& predictor_;
  Index filtered_;  // The signals that enter the state.
  SensitivityFilter filter_;
  Matrix from_r_, into_state_, into_error_, through_r_;
  NormalEquations sum_;
};

}  // namespace

NormalEquations normal_equations(const Innovations& model, const Pieces& pieces, Index samples) {
  const Index stride = pieces.continuous()
                           ? std::clamp<Index>(pieces.samples() / samples, 1, kLongestPiece / 256)
                           : pieces.longest();
  const Residuals residuals(model, pieces);
  const std::vector<Index> runs = pieces.runs();
  const auto of_run = [&](Index run) {
    Accumulator accumulator(model, residuals, pieces.continuous(), stride);
    for (Index piece = runs[run]; piece < runs[run + 1] && !interrupted(); ++piece)
      accumulator.add(piece);
    return accumulator.sum();
  };
  const Index size = Parameters(model).size();
  NormalEquations total{Vector::Zero(size), Matrix::Zero(size, size),
                        Matrix(size, static_cast<Index>(runs.size()) - 1)};
  Index done = 0;
  map_in_order(static_cast<Index>(runs.size()) - 1, of_run, [&](const NormalEquations& sum) {
    total.gradient += total.by_run.col(done++) = sum.gradient;
    total.information += sum.information;
  });
  return total;
}

}  // namespace dissipa
