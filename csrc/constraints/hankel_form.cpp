#include "constraints/hankel_form.hpp"

#include <algorithm>
#include <cmath>

#include "constraints/orthonormal.hpp"
#include "constraints/toeplitz.hpp"
#include "dissipativity/supply.hpp"

#include "model/realization.hpp"

namespace dissipa {
namespace {

constexpr double kMaxDenseValues = 33554432;  // 2^25
constexpr Index kMaxNullspaceSize = 4000;

// The paper's M, from (y, w) to (u, z): the network with its data plants cut out.
Result<Network> models_alone(const Network& network) {
  std::vector<Block> models;
  std::vector<Index> rows;
  std::vector<Index> columns;
  std::vector<Index> u;
  std::vector<Index> y;
  for (const Block& block : network.blocks()) {
    const bool data = block.source >= 0;
    if (!data) models.push_back(block);
    for (Index k = 0; k < block.system.inputs(); ++k)
      (data ? u : rows).push_back(static_cast<Index>(u.size() + rows.size()));
    for (Index k = 0; k < block.system.outputs(); ++k)
      (data ? y : columns).push_back(static_cast<Index>(y.size() + columns.size()));
  }
  const auto inner_rows = static_cast<Index>(rows.size());
  const auto inner_columns = static_cast<Index>(columns.size());
  const auto& [feedback, entry, exit, direct] = network.wiring();
  const Matrix whole = packed({feedback, entry, exit, direct});
  rows.insert(rows.end(), u.begin(), u.end());
  columns.insert(columns.end(), y.begin(), y.end());
  for (Index k = feedback.rows(); k < whole.rows(); ++k) rows.push_back(k);
  for (Index k = feedback.cols(); k < whole.cols(); ++k) columns.push_back(k);
  const Matrix sorted = whole(rows, columns);
  const Index outer_rows = whole.rows() - inner_rows;
  const Index outer_columns = whole.cols() - inner_columns;
  return Network::of(models, {sorted.topLeftCorner(inner_rows, inner_columns),
                              sorted.topRightCorner(inner_rows, outer_columns),
                              sorted.bottomLeftCorner(outer_rows, inner_columns),
                              sorted.bottomRightCorner(outer_rows, outer_columns)});
}

// The lag is enough for rest in theory. A heavily oversampled plant needs more zeros than that
// before its state is zero to many digits.
Index samples_for_rest(const System& plant) {
  System unit = plant;
  for (auto row : unit.c.rowwise()) row /= std::max(row.norm(), 1e-300);
  Index samples = lag_of(unit);
  for (; samples > 0 && samples < kMaxDepth / 2; samples += 1 + samples / 2) {
    const Vector values = svd(observability_matrix(unit.a, unit.c, samples)).values;
    if (values(values.size() - 1) > 1e-6 * values(0)) break;
  }
  return samples;
}

// Rows by time and channel, in the user's units. Each experiment's mean window is taken off.
Result<Matrix> hankel_matrix(const Record& record, Index depth, Index order) {
  const Index needed = record.inputs() * depth + order;
  if (record.windows(depth) < needed) {
    return data_error(
        "The record is too short for the Hankel form: depth %td needs at least %td samples in one "
        "experiment, and it has %td in all. Use form=\"banded\", which takes any horizon.",
        depth, needed + depth, record.samples());
  }
  const Index most = std::max<Index>(2 * needed, 400);  // Further columns add nothing but work.
  Matrix whole(depth * record.channels(), 0);
  for (const Stretch& stretch : record.stretches(record.samples())) {
    const Index count = std::min(stretch.length - depth + 1, most - whole.cols());
    if (count < 2) continue;
    const Matrix frames = record.read({stretch.experiment, 0, count + depth - 1});
    Matrix part = Eigen::Map<const Matrix, 0, Eigen::OuterStride<>>(frames.data(), whole.rows(),
                                                                    count, record.channels());
    part.colwise() -= Vector(part.rowwise().mean());
    whole = side_by_side(whole, part);
  }
  Matrix inputs(depth * record.inputs(), whole.cols());
  for (Index t = 0; t < depth; ++t)
    inputs.middleRows(t * record.inputs(), record.inputs()) =
        whole.middleRows(t * record.channels(), record.inputs());
  inputs.rowwise().normalize();
  const auto root = cholesky(times_transposed(inputs, inputs));
  if (!root || root->diagonal().minCoeff() < 1e-6) {
    return data_error(
        "The input is not persistently exciting at depth %td, which the Hankel form needs. Use "
        "form=\"banded\".",
        depth);
  }
  return Matrix(record.units().replicate(depth, 1).asDiagonal() * whole);
}

}  // namespace

Result<Constraints> hankel_constraints(const Network& network, const std::vector<Record>& records,
                                       double horizon) {
  if (auto failure = check_horizon(horizon)) return *failure;
  const auto m = models_alone(network);
  if (!m) return m.error();
  const auto io = io_model_of(m->system());
  if (!io) return io.error();

  Index rest = static_cast<Index>(io->d.size()) - 1;
  std::vector<const Block*> plants;
  for (const Block& block : network.blocks()) {
    if (block.source < 0) continue;
    plants.push_back(&block);
    rest = std::max(rest, samples_for_rest(block.system));
  }
  const Index signals = m->inputs() + m->outputs();  // Ordered (y, w, u, z).
  const double size = (horizon + real(rest)) * real(signals);
  if (2 * size * size > kMaxDenseValues) {
    return model_error(
        "The Hankel form is dense, and for this system its limit is a horizon of %.0f. Use "
        "form=\"banded\".",
        std::floor(std::sqrt(kMaxDenseValues / 2) / real(signals)) - real(rest));
  }
  const Index depth = static_cast<Index>(horizon) + rest;

  // `values` gives every signal of M, sample after sample, from (g, w, z).
  Constraints result;
  Matrix values(depth * signals, 0);
  Index u = m->inputs();
  Index y = 0;
  for (const Block* plant : plants) {
    const Record& record = records[plant->source];
    const auto hankel = hankel_matrix(record, depth, plant->system.order());
    if (!hankel) return hankel.error();
    Matrix columns = Matrix::Zero(values.rows(), hankel->cols());
    for (Index t = 0; t < depth; ++t) {
      columns.middleRows(t * signals + u, record.inputs()) =
          hankel->middleRows(t * record.channels(), record.inputs());
      columns.middleRows(t * signals + y, record.outputs()) =
          hankel->middleRows(t * record.channels() + record.inputs(), record.outputs());
    }
    values = side_by_side(values, columns);
    result.nullity += hankel->cols() - (record.inputs() * depth + plant->system.order());
    u += record.inputs();
    y += record.outputs();
  }
  const auto add_free = [&](Index first, Index count, std::vector<std::int64_t>& free) {
    Matrix columns = Matrix::Zero(values.rows(), depth * count);
    for (Index k = 0; k < columns.cols(); ++k) {
      columns(k / count * signals + first + k % count, k) = 1;
      if (k >= rest * count) free.push_back(values.cols() + k);
    }
    values = side_by_side(values, columns);
  };
  add_free(y, network.inputs(), result.w);
  add_free(u, network.outputs(), result.z);
  result.nullity += static_cast<Index>(result.w.size());

  Polynomial kernel;
  for (std::size_t k = 0; k < io->d.size(); ++k)
    kernel.push_back(side_by_side(io->n[k], -io->d[k]));
  const auto equations = toeplitz(kernel, depth);
  if (!equations) return equations.error();
  result.b.columns = values.cols();
  result.b.append(times(equations->dense(), values), 0);
  result.b.append(values.topRows(rest * signals), 0);
  return result;
}

Result<Matrix> dense_nullspace(Matrix b, Index nullity) {
  if (b.cols() > kMaxNullspaceSize) {
    return model_error(
        "This matrix has %td columns, past the limit of %td for a dense nullspace. Use "
        "form=\"banded\".",
        b.cols(), kMaxNullspaceSize);
  }
  // Ruiz's equilibration takes the signals' units out of the rank decision.
  Vector scales = Vector::Ones(b.cols());
  const auto shrink = [](const Vector& sizes) -> Vector {
    return (sizes.array() > 0).select(sizes.array().rsqrt(), 1.0);
  };
  for (int sweep = 0; sweep < 12; ++sweep) {
    const Vector by_row = shrink(b.rowwise().norm());
    const Vector by_column = shrink(b.colwise().norm());
    b = by_row.asDiagonal() * b * by_column.asDiagonal();
    scales.array() *= by_column.array();
  }
  const Matrix rows = svd(b).right.leftCols(b.cols() - nullity);
  return orthonormalized(scales.asDiagonal() * orthogonal_factor(rows).rightCols(nullity));
}

}  // namespace dissipa
