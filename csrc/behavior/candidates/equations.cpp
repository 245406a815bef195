#include "behavior/candidates/equations.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

constexpr Index kChunk = 128;       // Lines at a time, so that their columns stay in the cache.
constexpr Index kTaskLines = 2048;  // Lines that are worth a thread.

// Real matrices hold complex columns, so that real coefficients act through the fast products.
using Lined = Eigen::Map<Eigen::ArrayXXcd>;
template <class Column>
Lined as_lines(Column column, Index lines) {
  return {reinterpret_cast<Complex*>(column.data()), lines, column.size() / (2 * lines)};
}

// The sum of a^(N - 1 - t) signal(t) / sqrt(N): where the signal leaves the state, from rest.
class EndStates {
 public:
  explicit EndStates(const Matrix& a)
      : order_(a.rows()), powers_(a.size(), kBlock), jump_(identity(order_)) {
    for (Index k = kBlock - 1; k >= 0; --k) {
      powers_.col(k) = jump_.reshaped();
      jump_ = flushed(times(a, jump_));
    }
  }

  Matrix of(const Vector& signal) const {
    const Index blocks = (signal.size() + kBlock - 1) / kBlock;
    Matrix padded = Matrix::Zero(kBlock, blocks);
    padded.reshaped().tail(signal.size()) = signal;
    const Matrix sums = times(powers_, padded);
    Matrix total = Matrix::Zero(order_, order_);
    Matrix next = total;
    for (Index k = 0; k < blocks; ++k) {
      next = sums.col(k).reshaped(order_, order_);
      multiply_into(next, jump_, total, 1, 1);
      total = (next.array().abs() < kNothing).select(0, next);
    }
    return total / std::sqrt(real(signal.size()));
  }

 private:
  static constexpr Index kBlock = 64;
  static constexpr double kNothing = 1e-100;  // Subnormal numbers are slow.
  static Matrix flushed(const Matrix& a) { return (a.array().abs() < kNothing).select(0, a); }

  Index order_;
  Matrix powers_, jump_;
};

// One sheet under one candidate.
class SheetModel {
 public:
  SheetModel(const Lines& lines, const Candidate& candidate, Index index, bool with_poles)
      : candidate_(candidate),
        plant_(candidate.plant),
        sheet_(lines.sheets()[index]),
        index_(index),
        free_start_(sheet_.recorded() && !lines.rest()),
        nuisance_(candidate.nuisance[index]),
        transient_(free_start_ ? Vector(nuisance_.head(plant_.order()))
                               : Vector::Zero(plant_.order())) {
    for (Index j = 0; j < plant_.inputs(); ++j)
      inputs_.push_back(&lines.input(index, j, candidate.delays[j]));
    if (!sheet_.recorded()) return;
    for (const double tone : candidate.tones) shapes_.push_back(&lines.disturbance(index, tone));
    if (!free_start_ && plant_.order() > 0) follow_from_rest(with_poles);
  }

  Index nuisance() const { return nuisance_.size(); }

  // Work space for `count` lines from `first` on. Each matrix has a row pair a line and output.
  struct Chunk {
    Index first, count;
    Matrix basis;   // c (z I - a)^-1
    Matrix parts;   // That times [b, t].
    Matrix states;  // The part of the output that passes through the state.
    Matrix errors;
  };

  Chunk at(Index first, Index count) const {
    const Index rows = 2 * count * plant_.outputs();
    Chunk chunk{first, count, Matrix(rows, plant_.order()), {}, Matrix(rows, 1), Matrix(rows, 1)};
    fill_basis(chunk);
    chunk.parts = times(chunk.basis, side_by_side(plant_.b, transient_));
    Lined states = as_lines(chunk.states.col(0), count);
    Lined errors = as_lines(chunk.errors.col(0), count);
    states = as_lines(chunk.parts.col(plant_.inputs()), count).colwise() * z(chunk);
    errors = sheet_.y.middleRows(first, count);
    for (Index j = 0; j < plant_.inputs(); ++j) {
      states += as_lines(chunk.parts.col(j), count).colwise() * u(chunk, j);
      for (Index i = 0; candidate_.feedthrough[j] && i < plant_.outputs(); ++i)
        errors.col(i) -= plant_.d(i, j) * u(chunk, j);
    }
    errors -= states;
    Index next = free_start_ ? plant_.order() : 0;
    each_tone(chunk,
              [&](Index i, const auto& shape) { errors.col(i) -= nuisance_(next++) * shape; });
    return chunk;
  }

  // [nuisance, parameters, errors], weighted.
  Matrix columns(Chunk& chunk, Index parameters, bool with_poles) const {
    const Index order = plant_.order();
    const Index outputs = plant_.outputs();
    const Index count = chunk.count;
    Matrix all = Matrix::Zero(chunk.errors.rows(), nuisance() + parameters + 1);
    Index next = 0;
    const auto to_output = [&](Index i, const auto& signal) {
      as_lines(all.col(next++), count).col(i) = signal;
    };
    Matrix moved(chunk.basis.rows(), free_start_ || !ends_.empty() ? order : 0);
    for (Index k = 0; k < moved.cols(); ++k)
      as_lines(moved.col(k), count) = as_lines(chunk.basis.col(k), count).colwise() * z(chunk);
    const auto to_states = [&](Index source, const auto& signal) {
      for (Index k = 0; k < order; ++k)
        as_lines(all.col(next + k), count) = as_lines(chunk.basis.col(k), count).colwise() * signal;
      if (!ends_.empty()) multiply_into(all.middleCols(next, order), moved, ends_[source], -1, 1);
      next += order;
    };
    if (free_start_) {
      all.leftCols(order) = moved;
      next = order;
    }
    each_tone(chunk, to_output);
    for (Index j = 0; j < plant_.inputs(); ++j) to_states(j, u(chunk, j));
    for (Index j = 0; j < plant_.inputs(); ++j) {
      for (Index i = 0; candidate_.feedthrough[j] && i < outputs; ++i) to_output(i, u(chunk, j));
    }
    const Lined states = as_lines(chunk.states.col(0), count);
    for (Index i = 0; with_poles && i < outputs; ++i) to_states(plant_.inputs() + i, states.col(i));
    for (Index k = 0; with_poles && outputs > 1 && k < outputs * outputs; ++k)
      to_output(k % outputs, states.col(k / outputs));
    all.col(next) = chunk.errors;
    const Matrix weights = candidate_.noise.weights[index_].middleRows(chunk.first, count);
    all.array().colwise() *=
        Vector(weights.reshaped().transpose().replicate(2, 1).reshaped()).array();
    return all;
  }

 private:
  using Signal = Eigen::Map<const Eigen::ArrayXcd>;
  Signal z(const Chunk& chunk) const { return {sheet_.z.data() + chunk.first, chunk.count}; }
  Signal u(const Chunk& chunk, Index j) const {
    return {inputs_[j]->lines.data() + chunk.first, chunk.count};
  }

  template <class Use>
  void each_tone(const Chunk& chunk, const Use& use) const {
    for (const ComplexMatrix* shapes : shapes_) {
      for (Index k = 0; k < shapes->cols() * plant_.outputs(); ++k)
        use(k / shapes->cols(), Signal(&(*shapes)(chunk.first, k % shapes->cols()), chunk.count));
    }
  }

  // From rest the transient is not free, but follows from the input.
  void follow_from_rest(bool with_poles) {
    const EndStates ends(plant_.a);
    Matrix u(plant_.inputs(), sheet_.samples);
    for (Index j = 0; j < plant_.inputs(); ++j) {
      u.row(j) = inputs_[j]->samples;
      transient_ -= times(ends_.emplace_back(ends.of(inputs_[j]->samples)), plant_.b.col(j));
    }
    if (!with_poles) return;
    u.array() += 1e-100;  // Keeps a response that dies out from becoming subnormal.
    Vector state = Vector::Zero(plant_.order());
    const Matrix y = simulate({plant_.a, plant_.b, plant_.c, 0 * plant_.d}, u, state);
    for (Index i = 0; i < plant_.outputs(); ++i) ends_.push_back(ends.of(y.row(i)));
  }

  // By substitution, a pole or a pair of poles at a time.
  void fill_basis(Chunk& chunk) const {
    const Matrix& a = plant_.a;
    const auto inverse = [](const Eigen::ArrayXcd& x) -> Eigen::ArrayXcd {
      return x.conjugate() * x.abs2().inverse();
    };
    for (Index k = 0; k < a.rows();) {
      const Index size = k + 1 < a.rows() && a(k + 1, k) != 0 ? 2 : 1;
      chunk.basis.middleCols(k, size).setZero();
      if (k > 0)
        multiply_into(chunk.basis.middleCols(k, size), chunk.basis.leftCols(k),
                      a.block(0, k, k, size));
      for (Index j = k; j < k + size; ++j) {
        for (Index i = 0; i < plant_.outputs(); ++i)
          as_lines(chunk.basis.col(j), chunk.count).col(i) += plant_.c(i, j);
      }
      Lined first = as_lines(chunk.basis.col(k), chunk.count);
      const Eigen::ArrayXcd to_first = z(chunk) - a(k, k);
      if (size == 1) {
        first.colwise() *= inverse(to_first);
      } else {
        Lined second = as_lines(chunk.basis.col(k + 1), chunk.count);
        const Eigen::ArrayXcd to_second = z(chunk) - a(k + 1, k + 1);
        const Eigen::ArrayXcd factor = inverse(to_first * to_second - a(k, k + 1) * a(k + 1, k));
        for (Index i = 0; i < plant_.outputs(); ++i) {
          const Eigen::ArrayXcd given = first.col(i);
          first.col(i) = (given * to_second + second.col(i) * a(k + 1, k)) * factor;
          second.col(i) = (second.col(i) * to_first + given * a(k, k + 1)) * factor;
        }
      }
      k += size;
    }
  }

  const Candidate& candidate_;
  const System& plant_;
  const Sheet& sheet_;
  Index index_;
  bool free_start_;
  const Vector& nuisance_;
  Vector transient_;
  std::vector<const Lines::Input*> inputs_;
  std::vector<const ComplexMatrix*> shapes_;
  std::vector<Matrix> ends_;  // From rest: EndStates of each input, then of each output.
};

Index free_feedthroughs(const Candidate& candidate) {
  return candidate.plant.outputs() *
         std::count(candidate.feedthrough.begin(), candidate.feedthrough.end(), true);
}

Index tasks_for(const Sheet& sheet) { return (sheet.size() + kTaskLines - 1) / kTaskLines; }

template <class Use>
void each_chunk(const SheetModel& model, const Sheet& sheet, Index task, const Use& use) {
  const Index end = std::min((task + 1) * kTaskLines, sheet.size());
  for (Index first = task * kTaskLines; first < end; first += kChunk) {
    SheetModel::Chunk chunk = model.at(first, std::min(kChunk, end - first));
    use(chunk);
  }
}

}  // namespace

Index nuisance_size(const Lines& lines, const Candidate& candidate) {
  Index size = lines.rest() ? 0 : candidate.order();
  for (const double tone : candidate.tones)
    size += lines.outputs() * lines.disturbance(0, tone).cols();
  return size;
}

Errors errors_of(const Lines& lines, const Candidate& candidate) {
  Errors errors;
  for (const Sheet& sheet : lines.sheets()) {
    const SheetModel model(lines, candidate, static_cast<Index>(errors.size()), false);
    ComplexMatrix& own = errors.emplace_back(sheet.size(), lines.outputs());
    for (Index task = 0; task < tasks_for(sheet); ++task) {
      each_chunk(model, sheet, task, [&](SheetModel::Chunk& chunk) {
        own.middleRows(chunk.first, chunk.count) = as_lines(chunk.errors.col(0), chunk.count);
      });
    }
  }
  return errors;
}

Equations equations_of(const Lines& lines, const Candidate& candidate, Scope scope) {
  const Index outputs = lines.outputs();
  const bool with_poles = scope != Scope::kResidues && candidate.order() > 0;
  Equations equations;
  equations.residues = candidate.plant.b.size() + free_feedthroughs(candidate);
  const Index parameters =
      equations.residues +
      (with_poles ? outputs * (candidate.order() + (outputs > 1 ? outputs : 0)) : 0);
  equations.gram = Matrix::Zero(parameters + 1, parameters + 1);
  for (const Sheet& sheet : lines.sheets()) {
    const SheetModel model(lines, candidate, static_cast<Index>(equations.by_sheet.size()),
                           with_poles);
    const Index nuisance = model.nuisance();
    const Index width = nuisance + parameters + 1;
    Matrix kept(scope == Scope::kAllWithJacobian ? 2 * sheet.size() * outputs : 0, width);
    const auto of_task = [&](Index task) {
      Matrix sum = Matrix::Zero(width, width);
      each_chunk(model, sheet, task, [&](SheetModel::Chunk& chunk) {
        const Matrix columns = model.columns(chunk, parameters, with_poles);
        add_outer_product(sum, Matrix(columns.transpose()));
        for (Index i = 0; kept.size() > 0 && i < outputs; ++i) {
          kept.middleRows(2 * (i * sheet.size() + chunk.first), 2 * chunk.count) =
              columns.middleRows(2 * i * chunk.count, 2 * chunk.count);
        }
      });
      return sum;
    };
    Matrix whole = Matrix::Zero(width, width);
    map_in_order(tasks_for(sheet), of_task, [&](const Matrix& sum) { whole += sum; });

    const Matrix root = ridged_cholesky(whole.topLeftCorner(nuisance, nuisance));
    const Matrix shared = solve_lower(root, whole.topRightCorner(nuisance, parameters + 1));
    Matrix own = whole.bottomRightCorner(parameters + 1, parameters + 1);
    if (nuisance > 0) own -= transposed_times(shared, shared);
    equations.gram += equations.by_sheet.emplace_back(std::move(own));
    const Matrix& back =
        equations.to_nuisance.emplace_back(solve_upper(Matrix(root.transpose()), shared));
    if (kept.size() == 0) continue;
    Matrix& jacobian = equations.jacobians.emplace_back(kept.rightCols(parameters + 1));
    if (nuisance > 0) multiply_into(jacobian, kept.leftCols(nuisance), back, -1, 1);
  }
  return equations;
}

Candidate with_best_nuisance(const Lines& lines, Candidate candidate) {
  if (nuisance_size(lines, candidate) > 0) {
    const Equations equations = equations_of(lines, candidate, Scope::kResidues);
    for (std::size_t e = 0; e < lines.trials().size(); ++e)
      candidate.nuisance[e] += equations.to_nuisance[e].rightCols(1);
  }
  candidate.errors = errors_of(lines, candidate);
  return candidate;
}

double drift_share_of(const Lines& lines, const Candidate& candidate) {
  if (!candidate.drifts()) return 0;
  Index first = lines.rest() ? 0 : candidate.order();
  for (auto tone = candidate.tones.begin(); *tone != 0; ++tone)
    first += lines.outputs() * lines.disturbance(0, *tone).cols();
  Vector drift = Vector::Zero(lines.outputs());
  Vector whole = Vector::Constant(lines.outputs(), 1e-300);
  for (Index e = 0; e < static_cast<Index>(lines.trials().size()); ++e) {
    drift += 2 * candidate.nuisance[e].segment(first, lines.outputs()).cwiseAbs();
    const Matrix& y = lines.trials()[e].y;
    whole += y.colwise().maxCoeff() - y.colwise().minCoeff();
  }
  return drift.cwiseQuotient(whole).maxCoeff();
}

std::vector<Matrix> errors_in_time(const Lines& lines, const Candidate& candidate) {
  const Lines whole(lines.trials(), lines.rest(), lines.lead(), kPi, lines.period());
  const Errors errors = errors_of(whole, candidate);
  std::vector<Matrix> signals;
  for (Index e = 0; e < static_cast<Index>(errors.size()); ++e) {
    Matrix& own = signals.emplace_back(whole.sheets()[e].samples, lines.outputs());
    for (Index i = 0; i < lines.outputs(); ++i) own.col(i) = whole.signal_of(e, errors[e].col(i));
  }
  return signals;
}

System change_of(const Candidate& candidate, const Vector& step) {
  const System& plant = candidate.plant;
  Index used = 0;
  const auto next = [&](Index rows, Index columns) -> Matrix {
    if (used + rows * columns > step.size()) return Matrix::Zero(rows, columns);
    used += rows * columns;
    return step.segment(used - rows * columns, rows * columns).reshaped(rows, columns);
  };
  System change{{}, next(plant.order(), plant.inputs()), {}, 0 * plant.d};
  for (Index j = 0; j < plant.inputs(); ++j) {
    if (candidate.feedthrough[j]) change.d.col(j) = next(plant.outputs(), 1);
  }
  change.a = times(next(plant.order(), plant.outputs()), plant.c);
  change.c = times(next(plant.outputs(), plant.outputs()), plant.c);
  return change;
}

}  // namespace dissipa
