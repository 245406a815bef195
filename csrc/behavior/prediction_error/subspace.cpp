#include "behavior/prediction_error/subspace.hpp"

#include <algorithm>

namespace dissipa {
namespace {

// The least-squares coefficients that give the rows of `targets` from those of `regressors`.
Matrix regression(const View& targets, const View& regressors) {
  return least_squares(regressors.transpose(), targets.transpose()).transpose();
}

// The rows of `u` of the inputs with a free feedthrough; zero for the others.
Matrix passed_through(Matrix u, const Innovations& structure) {
  for (Index j = 0; j < u.rows(); ++j) {
    if (!structure.feedthrough[j]) u.row(j).setZero();
  }
  return u;
}

}  // namespace

std::vector<Index> delayed_columns(const Summary& summary, const std::vector<Index>& delays,
                                   Index depth) {
  const Index lead = longest_of(delays);
  std::vector<Index> chosen;
  for (Index t = lead; t < lead + depth; ++t) {
    for (Index i = 0; i < summary.channels(); ++i) {
      chosen.push_back(summary.column(t - (i < summary.inputs ? delays[i] : 0), i));
    }
  }
  return chosen;
}

FreeResponses::FreeResponses(const Summary& summary, const Vector& scales,
                             const std::vector<Index>& delays, Index depth)
    : inputs_(summary.inputs), outputs_(summary.outputs), depth_(depth) {
  std::vector<Index> chosen = delayed_columns(summary, delays, depth);
  std::stable_partition(chosen.begin(), chosen.end(),
                        [&](Index column) { return column % summary.channels() < inputs_; });
  factor_ = summary.factor(chosen, scales);
}

double FreeResponses::least_innovation() const {
  return factor_.diagonal().tail(outputs_).minCoeff();
}

const Vector& FreeResponses::singular_values() {
  if (free_.values.size() == 0) {
    const Index driven = depth_ * inputs_;
    const Index seen = depth_ * outputs_;
    free_ = svd(factor_.bottomRightCorner(seen, seen));
    forced_ =
        divided_by(factor_.bottomLeftCorner(seen, driven), factor_.topLeftCorner(driven, driven));
  }
  return free_.values;
}

System FreeResponses::realize(Index order) {
  const Vector weights = singular_values().head(order).cwiseSqrt();
  const Index seen = depth_ * outputs_;
  const Matrix basis = free_.left.leftCols(order);
  const Matrix annihilator = free_.left.rightCols(seen - order).transpose();

  // Beside the free responses, the forced ones are the convolution matrix, whose block column j
  // is [0; d; basis * b]. A spread of its columns fixes b and d as well as all would.
  const Index equations = annihilator.rows();
  const Index count = std::min(depth_, 8 + 8 * (order + outputs_) / equations);
  Matrix design(count * equations, outputs_ + order);
  Matrix targets(count * equations, inputs_);
  for (Index k = 0; k < count; ++k) {
    const Index j = k * depth_ / count;
    const Index later = seen - (j + 1) * outputs_;
    design.block(k * equations, 0, equations, outputs_) =
        annihilator.middleCols(j * outputs_, outputs_);
    multiply_into(design.block(k * equations, outputs_, equations, order),
                  annihilator.rightCols(later), basis.topRows(later));
    multiply_into(targets.middleRows(k * equations, equations), annihilator,
                  forced_.middleCols(j * inputs_, inputs_));
  }
  const Matrix d_and_b = least_squares(design, targets);
  const Matrix a = least_squares(basis.topRows(seen - outputs_), basis.bottomRows(seen - outputs_));
  return projected(
      {a, d_and_b.bottomRows(order), basis.topRows(outputs_), d_and_b.topRows(outputs_)},
      Matrix(weights.cwiseInverse().asDiagonal()), Matrix(weights.asDiagonal()));
}

PredictorStates::PredictorStates(const Summary& summary, const Vector& scales,
                                 const Innovations& structure, Index past, double prior)
    : structure_(structure) {
  const Index inputs = summary.inputs;
  const Index outputs = summary.outputs;
  const Index channels = summary.channels();
  const Index size = past * channels;
  factor_ = summary.factor(delayed_columns(summary, structure.delays, past + 1), scales, prior);

  const Matrix u = passed_through(factor_.middleRows(size, inputs), structure);
  const Matrix y = factor_.bottomRows(outputs);
  const Matrix d = regression(y.rightCols(channels), u.rightCols(channels));
  const Matrix coefficients = times(
      structure.whitening,
      divided_by(y.leftCols(size) - times(d, u.leftCols(size)), factor_.topLeftCorner(size, size)));

  // Block row k is the past's share in the prediction k samples on.
  const Index future = std::min(past, std::max<Index>(192 / outputs, 8));
  Matrix shares = Matrix::Zero(future * outputs, size);
  for (Index k = 0; k < future; ++k) {
    shares.block(k * outputs, k * channels, outputs, size - k * channels) =
        coefficients.leftCols(size - k * channels);
  }
  const Matrix predictions = times(shares, factor_.topLeftCorner(size, size));
  const Svd directions = svd(Matrix(triangular_factor(predictions.transpose()).transpose()));
  const Index count = (directions.values.array() > 1e-13 * directions.values(0)).count();
  to_state_ = directions.values.head(count).cwiseInverse().asDiagonal() *
              transposed_times(directions.left.leftCols(count), shares);
}

Innovations PredictorStates::realize(Index order) const {
  const Index size = to_state_.cols();
  const Index inputs = structure_.plant.inputs();
  const Index outputs = structure_.plant.outputs();
  const Matrix now = times(to_state_.topRows(order), factor_.topRows(size));
  const Matrix next = times(to_state_.topRows(order), factor_.bottomRows(size));
  const Matrix u = factor_.middleRows(size, inputs);
  const Matrix y = factor_.bottomRows(outputs);

  const Matrix known = stacked(now, passed_through(u, structure_));
  const Matrix c_and_d = regression(y, known);
  const Matrix update = regression(next, stacked(stacked(now, u), y - times(c_and_d, known)));
  Innovations model = structure_;
  model.plant = {update.leftCols(order), update.middleCols(order, inputs), c_and_d.leftCols(order),
                 c_and_d.rightCols(inputs)};
  model.gain = update.rightCols(outputs);
  model.has_gain = order > 0;
  return model;
}

}  // namespace dissipa
