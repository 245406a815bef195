#include "behavior/candidates/moments.hpp"

#include "base/parallel.hpp"
#include "kernels/kernels.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

// An output's signals are the inputs, z, the states' outputs, the shapes, and its errors. The
// leading ones, before the shapes, also multiply the basis. Each of those is paired with itself and
// with all later ones.
class Moments {
 public:
  explicit Moments(const SheetModel& model)
      : model_(model),
        plant_(model.candidate().plant),
        order_(plant_.order()),
        leading_(plant_.inputs() + 1 + (model.with_poles() ? plant_.outputs() : 0)),
        signals_(leading_ + model.shapes() + 1),
        pairs_(pair_of(leading_, leading_)) {
    map_in_order(
        model.tasks(), [&](Index task) { return of_task(task); },
        [&](const std::vector<Sums>& more) {
          for (std::size_t i = 0; i < sums_.size(); ++i) {
            sums_[i].plain += more[i].plain;
            sums_[i].weighted += more[i].weighted;
          }
          if (sums_.empty()) sums_ = more;
        });
  }

  Matrix gram() const {
    const Index outputs = plant_.outputs();
    Matrix all = Matrix::Zero(plain_at(outputs, 0), plain_at(outputs, 0));
    add_plain_columns(all);
    const Matrix solutions = solve_stein(plant_.a, right_sides());
    Index next = 0;
    const auto next_solution = [&]() -> Matrix {
      return solutions.row(next++).reshaped(order_, order_);
    };
    for (Index p = 0; p < leading_; ++p) {
      for (Index q = p; q < leading_; ++q) {
        const Matrix block = next_solution();
        all.block(p * order_, q * order_, order_, order_) = block;
        all.block(q * order_, p * order_, order_, order_) = block.transpose();
      }
    }
    if (!model_.ends().empty()) {
      // The observability Gramian, and then that times each polynomial f.
      const Matrix root = ridged_cholesky(next_solution());
      const Index z = plant_.inputs() * order_;
      for (Index at = 0; at < leading_ * order_; at += order_) {
        if (at == z) continue;
        const Matrix f = solve_cholesky(root, next_solution());
        multiply_into(all.middleCols(at, order_), all.middleCols(z, order_), f, 1, 1);
        all.middleRows(at, order_) += transposed_times(f, all.middleRows(z, order_));
      }
    }
    std::vector<Index> chosen;
    model_.each_column(
        [&](SheetModel::Signal signal) {
          for (Index k = 0; k < order_; ++k) chosen.push_back(place_of(signal) * order_ + k);
        },
        [&](Index i, SheetModel::Signal signal) {
          chosen.push_back(plain_at(i, place_of(signal)));
        });
    // The errors of all outputs make one column.
    const Index errors = chosen.emplace_back(plain_at(0, signals_ - 1));
    for (Index i = 1; i < outputs; ++i) {
      all.col(errors) += all.col(plain_at(i, signals_ - 1));
      all.row(errors) += all.row(plain_at(i, signals_ - 1));
    }
    return symmetric_part(all(chosen, chosen));
  }

 private:
  // Of one output.
  struct Sums {
    Matrix plain;  // The real part of g, for any two signals.
    // For each pair: Re g Re f, and below it Im g Im f.
    Matrix weighted;

    Vector with_basis(Index pair) const { return half(pair, 0) - half(pair, 1); }
    Vector with_conjugate(Index pair) const { return half(pair, 0) + half(pair, 1); }
    Eigen::Map<const Vector> half(Index pair, Index which) const {
      return {&weighted(which * weighted.rows() / 2, pair), weighted.rows() / 2};
    }
  };

  Index pair_of(Index p, Index q) const { return p * signals_ - p * (p + 1) / 2 + q; }
  Index plain_at(Index output, Index signal) const {
    return leading_ * order_ + output * signals_ + signal;
  }
  Index place_of(SheetModel::Signal signal) const {
    const Eigen::Array<Index, 4, 1> firsts{0, plant_.inputs(), plant_.inputs() + 1, leading_};
    return firsts(signal.kind) + signal.index;
  }

  std::vector<Sums> of_task(Index task) const {
    const Index outputs = plant_.outputs();
    std::vector<Sums> sums(outputs, {Matrix::Zero(signals_, signals_), {}});
    Matrix lanes = Matrix::Zero(PairSums::kLanes, 2 * order_ * pairs_ * outputs);
    model_.each_chunk(task, [&](Chunk& chunk) {
      const Index run = 2 * chunk.count;
      Borrowed weights = chunk.scratch.take(chunk.count, 2);
      Borrowed signals = chunk.scratch.take(run, signals_);
      weights.col(1).setZero();
      for (Index i = 0; i < outputs; ++i) {
        weights.col(0) = model_.weights().col(i).segment(chunk.first, chunk.count);
        double* to = signals.data();
        const auto add = [&](const auto& runs) {
          chunk.modulate(to, runs.data(), runs.size(), weights.data());
          to += runs.size();
        };
        add(chunk.signals);
        if (model_.with_poles()) add(chunk.states);
        add(chunk.shapes);
        add(chunk.errors.col(i));
        add_inner_product(sums[i].plain, signals);
        best_kernels().pair_sums({chunk.count, signals.data(), signals_, leading_,
                                  &chunk.basis(i * run, 0), order_, chunk.basis.rows(),
                                  &lanes(0, 2 * order_ * pairs_ * i)});
      }
    });
    const Matrix totals = lanes.colwise().sum();
    for (Index i = 0; i < outputs; ++i) {
      sums[i].weighted =
          Eigen::Map<const Matrix>(&totals(2 * order_ * pairs_ * i), 2 * order_, pairs_);
    }
    return sums;
  }

  void add_plain_columns(Matrix& all) const {
    for (Index i = 0; i < plant_.outputs(); ++i) {
      const Index first = plain_at(i, 0);
      all.block(first, first, signals_, signals_) = sums_[i].plain;
      for (Index p = 0; p < leading_; ++p) {
        for (Index q = 0; q < signals_; ++q) {
          all.col(first + q).segment(p * order_, order_) =
              q >= p ? sums_[i].with_conjugate(pair_of(p, q)) : sums_[i].with_basis(pair_of(q, p));
        }
      }
    }
    const Index states = leading_ * order_;
    all.bottomLeftCorner(all.rows() - states, states) =
        all.topRightCorner(states, all.rows() - states).transpose();
  }

  // A row for each pair of leading signals. From rest, then one for c' c and for each c' c f.
  Matrix right_sides() const {
    const std::vector<Matrix>& ends = model_.ends();
    const Matrix seen = plant_.c.transpose();
    const auto more = static_cast<Index>(ends.empty() ? 0 : ends.size() + 1);
    Matrix sides(leading_ * (leading_ + 1) / 2 + more, order_ * order_);
    Index next = 0;
    const auto add = [&](const Matrix& side) { sides.row(next++) = side.reshaped(); };
    const Matrix a = plant_.a.transpose();
    const Index outputs = plant_.outputs();
    Matrix moments(order_, 2 * outputs);
    Matrix left = side_by_side(seen, seen);
    Matrix right = left;
    for (Index p = 0; p < leading_; ++p) {
      for (Index q = p; q < leading_; ++q) {
        for (Index i = 0; i < outputs; ++i) {
          moments.col(i) = sums_[i].with_conjugate(pair_of(p, q));
          moments.col(outputs + i) = sums_[i].with_basis(pair_of(p, q));
          right.col(outputs + i) = sums_[i].plain(p, q) * seen.col(i);
        }
        multiply_into(left.leftCols(outputs), a, moments.leftCols(outputs));
        multiply_into(right.rightCols(outputs), a, moments.rightCols(outputs), 1, 1);
        add(times_transposed(left, right));
      }
    }
    if (more > 0) add(times(seen, plant_.c));
    for (const Matrix& end : ends) add(times(seen, end));
    return sides;
  }

  const SheetModel& model_;
  const System& plant_;
  Index order_, leading_, signals_, pairs_;
  std::vector<Sums> sums_;
};

}  // namespace

bool suits_moments(const SheetModel& model) {
  constexpr Index kLeastOrder = 4;    // Fewer states have so few columns that those are as quick.
  constexpr Index kLinesAState = 64;  // Fewer lines do not repay solving the equations.
  // The equation magnifies rounding by about 1 / (1 - |pole|). This leaves eleven digits.
  constexpr double kLeastDecay = 1e-5;
  const Matrix& a = model.candidate().plant.a;
  return model.sheet().recorded() && a.rows() >= kLeastOrder &&
         model.sheet().size() >= kLinesAState * a.rows() &&
         (schur_eigenvalues(a).array().abs() < 1 - kLeastDecay).all();
}

Matrix gram_by_moments(const SheetModel& model) { return Moments(model).gram(); }

}  // namespace dissipa
