#include "constraints/banded.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "constraints/orthonormal.hpp"
#include "dissipativity/least_supply.hpp"

namespace dissipa {
Result<Banded> Banded::of(const Network& network, double horizon) {
  if (auto failure = check_horizon(horizon)) return *failure;
  const ClosedLoop loop(network.system(), network.essential_states());
  Banded banded;
  banded.system_ =
      suited_to(loop, Supply::output_energy(network.inputs(), network.outputs()), horizon);
  // No block may let an unstable mode grow more than tenfold.
  const double safe = loop.radius > 1 ? std::log(10.0) / std::log(loop.radius) : kInfinity;
  banded.span_ = static_cast<Index>(
      std::max(1.0, std::min({real(banded.order()) / real(network.inputs()) + 4, safe, horizon})));
  const double per_sample = real(2 * banded.order() + banded.span_ * banded.channels()) *
                            real(banded.order() + banded.span_ * network.inputs()) /
                            real(banded.span_);
  const double longest = std::floor(kMaxStoredValues / (per_sample + 8));
  if (horizon > longest) {
    return model_error(
        "Constraints need a finite horizon, and for this system one within the limit of %.0f "
        "samples; this one is %g. The analyses with method=\"auto\" take any horizon.",
        longest, horizon);
  }
  banded.horizon_ = static_cast<Index>(horizon);
  return banded;
}

Matrix Banded::transition(bool last) const {
  const Index inputs = system_.inputs();
  const Index samples = last ? horizon_ - (blocks() - 1) * span_ : span_;
  const Matrix unknowns = identity(order() + samples * inputs);
  Matrix signals(samples * channels(), unknowns.cols());
  Matrix state = unknowns.topRows(order());
  for (Index t = 0; t < samples; ++t) {
    const auto w = unknowns.middleRows(order() + t * inputs, inputs);
    signals.middleRows(t * channels(), channels()) =
        stacked(w, times(system_.c, state) + times(system_.d, w));
    state = times(system_.a, state) + times(system_.b, w);
  }
  return last ? signals : stacked(signals, state);
}

Constraints Banded::constraints() const {
  const Index inputs = system_.inputs();
  // Every row of the transition but those that merely repeat a w is an equation.
  const auto equations = [&](bool last) {
    const Matrix map = transition(last);
    const Index samples = (map.cols() - order()) / inputs;
    Matrix rows = Matrix::Zero(map.rows() - samples * inputs, order() + map.rows());
    for (Index i = 0, row = 0; i < map.rows(); ++i) {
      if (i < samples * channels() && i % channels() < inputs) continue;
      rows.row(row).head(order()) = map.row(i).head(order());
      for (Index t = 0; t < samples; ++t) {
        rows.row(row).segment(order() + t * channels(), inputs) =
            map.row(i).segment(order() + t * inputs, inputs);
      }
      rows(row, order() + i) = -1;
      rows.row(row++).stableNormalize();
    }
    return rows;
  };
  const Matrix usual = equations(false);
  Constraints result;
  result.nullity = nullity();
  result.b.columns = columns();
  const auto nonzeros = static_cast<std::size_t>(order() + blocks() * (usual.array() != 0).count());
  result.b.values.reserve(nonzeros);
  result.b.indices.reserve(nonzeros);
  result.b.append(identity(order()), 0);
  for (Index block = 0; block + 1 < blocks() && !interrupted(); ++block)
    result.b.append(usual, first_column(block));
  result.b.append(equations(true), first_column(blocks() - 1));
  for (Index t = 0; t < horizon_; ++t) {
    const Index first = first_column(t / span_) + order() + (t % span_) * channels();
    for (Index i = 0; i < channels(); ++i) (i < inputs ? result.w : result.z).push_back(first + i);
  }
  return result;
}

Nullspace::Nullspace(const Banded& banded) : banded_(banded) {
  const Index order = banded.order();
  Matrix map = banded.transition(false);
  Matrix state(order, 0);  // As a function of the carried coordinates.
  factors_.reserve(banded.blocks());
  for (Index block = 0; block < banded.blocks() && !interrupted(); ++block) {
    const bool last = block + 1 == banded.blocks();
    if (last) map = banded.transition(true);
    const Index carried = state.cols();
    const Index fresh = map.cols() - order;
    Matrix basis = orthonormalized(
        stacked(Matrix::Identity(carried, carried + fresh),
                side_by_side(times(map.leftCols(order), state), map.rightCols(fresh))));
    const Index carried_on = last ? 0 : std::min(order, basis.cols());
    if (carried_on > 0) {
      basis = times(basis, orthogonal_factor(basis.bottomRows(order).transpose()));
      basis.bottomRightCorner(order, basis.cols() - carried_on).setZero();
      state = basis.bottomLeftCorner(order, carried_on);
    }
    factors_.push_back({std::move(basis), carried, carried_on});
  }
}

Matrix Nullspace::times_basis(const View& coordinates) const {
  Matrix vectors = Matrix::Zero(rows(), coordinates.cols());
  Matrix carried(0, coordinates.cols());
  Index end = columns();
  for (auto block = static_cast<Index>(factors_.size()) - 1; block >= 0 && !interrupted();
       --block) {
    const auto& [basis, carried_in, carried_on] = factors_[block];
    const Index finished = basis.cols() - carried_on;
    end -= finished;
    const Matrix values = times(basis, stacked(carried, coordinates.middleRows(end, finished)));
    const Index own = basis.rows() - carried_in;
    vectors.middleRows(banded_.first_column(block) + banded_.order(), own) = values.bottomRows(own);
    carried = values.topRows(carried_in);
  }
  return vectors;
}

Matrix Nullspace::times_transposed_basis(const View& vectors) const {
  Matrix coordinates(columns(), vectors.cols());
  Matrix carried(0, vectors.cols());
  Index done = 0;
  for (Index block = 0; block < static_cast<Index>(factors_.size()) && !interrupted(); ++block) {
    const auto& [basis, carried_in, carried_on] = factors_[block];
    const auto own = vectors.middleRows(banded_.first_column(block) + banded_.order(),
                                        basis.rows() - carried_in);
    const Matrix values = transposed_times(stacked(carried, own), basis).transpose();
    const Index finished = basis.cols() - carried_on;
    coordinates.middleRows(done, finished) = values.bottomRows(finished);
    done += finished;
    carried = values.topRows(carried_on);
  }
  return coordinates;
}

}  // namespace dissipa
