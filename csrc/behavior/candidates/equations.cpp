#include "behavior/candidates/equations.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"
#include "kernels/kernels.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

constexpr Index kChunk = 128;       // Lines at a time, so that their columns stay in the cache.
constexpr Index kTaskLines = 2048;  // Lines that are worth a thread.

// Real matrices hold complex signals as the kernels' runs, so that real coefficients act through
// the fast products. A column has one run, or one for each output.
void split_into(double* run, const Complex* values, Index count) {
  for (Index k = 0; k < count; ++k) {
    run[k] = values[k].real();
    run[count + k] = values[k].imag();
  }
}

void join_into(double* pairs, const double* run, Index count) {
  for (Index k = 0; k < count; ++k) {
    pairs[2 * k] = run[k];
    pairs[2 * k + 1] = run[count + k];
  }
}

// The sum of a^(N - 1 - t) b signal(t) / sqrt(N): where the signal leaves the state, from rest.
Matrix end_states(const Matrix& a, const Matrix& b, const Vector& signal) {
  constexpr Index kBlock = 64;
  constexpr double kNothing = 1e-100;  // Subnormal numbers are slow.
  const auto flushed = [&](const Matrix& x) -> Matrix {
    return (x.array().abs() < kNothing).select(0, x);
  };
  Matrix reached(b.size(), kBlock);
  Matrix next = b;
  for (Index k = kBlock - 1; k >= 0; --k, next = flushed(times(a, next)))
    reached.col(k) = next.reshaped();
  const Matrix jump = flushed(power(a, kBlock));
  const Index blocks = (signal.size() + kBlock - 1) / kBlock;
  Vector padded = Vector::Zero(kBlock * blocks);
  padded.tail(signal.size()) = signal;
  Matrix sums = times(reached, Eigen::Map<const Matrix>(padded.data(), kBlock, blocks));
  const auto sum = [&](Index k) {
    return Eigen::Map<Matrix>(sums.col(k).data(), b.rows(), b.cols());
  };
  for (Index k = 1; k < blocks; ++k) {
    multiply_into(sum(k), jump, sum(k - 1), 1, 1);
    sum(k) = (sum(k).array().abs() < kNothing).select(0, sum(k));
  }
  return sum(blocks - 1) / std::sqrt(real(signal.size()));
}

// One sheet under one candidate.
class SheetModel {
 public:
  // Without a scope it gives only errors.
  SheetModel(const Lines& lines, const Candidate& candidate, Index index,
             std::optional<Scope> scope)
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
    if (sheet_.recorded()) {
      for (const double tone : candidate.tones) shapes_.push_back(&lines.disturbance(index, tone));
      if (!free_start_ && plant_.order() > 0) follow_from_rest(scope);
    }
    drives_ = side_by_side(plant_.b, transient_);
  }

  Index nuisance() const { return nuisance_.size(); }

  // Work space for `count` lines from `first` on.
  struct Chunk {
    Index first, count;
    Matrix signals;  // A run for each input, then z.
    Matrix basis;    // c (z I - a)^-1
    Vector states;   // The part of the output that passes through the state.
    Vector errors;

    const double* z() const { return signals.rightCols(1).data(); }
    Eigen::VectorBlock<Vector> of_output(Vector& column, Index i) const {
      return column.segment(2 * count * i, 2 * count);
    }
    void modulate(double* to, const double* from, Index size, const double* factor,
                  bool add = false) const {
      best_kernels().modulate({count, size / (2 * count), from, factor, to, add});
    }
  };

  Chunk at(Index first, Index count) const {
    const Index inputs = plant_.inputs();
    const Index rows = 2 * count * plant_.outputs();
    Chunk chunk{
        first,        count,       Matrix(2 * count, inputs + 1), Matrix(rows, plant_.order()),
        Vector(rows), Vector(rows)};
    for (Index j = 0; j <= inputs; ++j) {
      split_into(chunk.signals.col(j).data(),
                 (j < inputs ? inputs_[j]->lines : sheet_.z).data() + first, count);
    }
    fill_basis(chunk, plant_.c, chunk.basis);
    const Matrix parts = times(chunk.basis, drives_);
    for (Index j = 0; j <= inputs; ++j)
      chunk.modulate(chunk.states.data(), parts.col(j).data(), rows, chunk.signals.col(j).data(),
                     j > 0);
    for (Index i = 0; i < plant_.outputs(); ++i) {
      auto errors = chunk.of_output(chunk.errors, i);
      split_into(errors.data(), &sheet_.y(first, i), count);
      for (Index j = 0; j < inputs; ++j) {
        if (candidate_.feedthrough[j]) errors -= plant_.d(i, j) * chunk.signals.col(j);
      }
    }
    chunk.errors -= chunk.states;
    Index next = free_start_ ? plant_.order() : 0;
    each_tone(chunk, [&](Index i, const Vector& shape) {
      chunk.of_output(chunk.errors, i) -= nuisance_(next++) * shape;
    });
    return chunk;
  }

  // [nuisance, parameters, errors], weighted. It uses up the chunk's basis.
  Matrix columns(Chunk& chunk, Index parameters, bool with_poles) const {
    const Index order = plant_.order();
    const Index outputs = plant_.outputs();
    const Index run = 2 * chunk.count;
    Vector weights(run * outputs);
    for (Index k = 0; k < 2 * outputs; ++k) {
      weights.segment(k * chunk.count, chunk.count) =
          candidate_.noise.weights[index_].col(k / 2).segment(chunk.first, chunk.count);
    }
    Matrix& basis = chunk.basis;
    for (Index k = 0; k < order; ++k) basis.col(k).array() *= weights.array();

    Matrix all(run * outputs, nuisance() + parameters + 1);
    Index next = 0;
    const auto to_output = [&](Index i, const auto& signal) {
      all.col(next).setZero();
      all.col(next++).segment(i * run, run) = signal.cwiseProduct(chunk.of_output(weights, i));
    };
    Matrix ended(basis.rows(), ends_.empty() ? 0 : order);
    const auto to_states = [&](Index source, const double* signal) {
      chunk.modulate(all.col(next).data(), basis.data(), basis.size(), signal);
      if (!ends_.empty()) {
        fill_basis(chunk, ends_[source], ended);
        for (Index k = 0; k < order; ++k) ended.col(k).array() *= weights.array();
        chunk.modulate(all.col(next).data(), ended.data(), ended.size(), chunk.z(), true);
      }
      next += order;
    };
    if (free_start_) to_states(0, chunk.z());
    each_tone(chunk, to_output);
    for (Index j = 0; j < plant_.inputs(); ++j) to_states(j, chunk.signals.col(j).data());
    for (Index j = 0; j < plant_.inputs(); ++j) {
      for (Index i = 0; candidate_.feedthrough[j] && i < outputs; ++i)
        to_output(i, chunk.signals.col(j));
    }
    for (Index i = 0; with_poles && i < outputs; ++i)
      to_states(plant_.inputs() + i, chunk.of_output(chunk.states, i).data());
    for (Index k = 0; with_poles && outputs > 1 && k < outputs * outputs; ++k)
      to_output(k % outputs, chunk.of_output(chunk.states, k / outputs));
    all.col(next) = chunk.errors.cwiseProduct(weights);
    return all;
  }

 private:
  template <class Use>
  void each_tone(const Chunk& chunk, const Use& use) const {
    for (const ComplexMatrix* shapes : shapes_) {
      Vector shape(2 * chunk.count);
      for (Index k = 0; k < shapes->cols() * plant_.outputs(); ++k) {
        split_into(shape.data(), &(*shapes)(chunk.first, k % shapes->cols()), chunk.count);
        use(k / shapes->cols(), shape);
      }
    }
  }

  // From rest the transient is not free, but follows from the input. It is f b, for a polynomial f
  // in a. Since that commutes with (z I - a)^-1, its part in the Jacobian takes only c f.
  void follow_from_rest(std::optional<Scope> scope) {
    const Matrix a_transposed = plant_.a.transpose();
    const auto add_end = [&](const Vector& signal) {
      ends_.emplace_back(-end_states(a_transposed, plant_.c.transpose(), signal).transpose());
    };
    for (Index j = 0; j < plant_.inputs(); ++j) {
      transient_ -= end_states(plant_.a, plant_.b.col(j), inputs_[j]->samples);
      if (scope) add_end(inputs_[j]->samples);
    }
    if (!scope || *scope == Scope::kResidues) return;
    Matrix u(plant_.inputs(), sheet_.samples);
    for (Index j = 0; j < plant_.inputs(); ++j) u.row(j) = inputs_[j]->samples;
    u.array() += 1e-100;  // Keeps a response that dies out from becoming subnormal.
    Vector state = Vector::Zero(plant_.order());
    const Matrix y = simulate_in_blocks({plant_.a, plant_.b, plant_.c, 0 * plant_.d}, u, state);
    for (Index i = 0; i < plant_.outputs(); ++i) add_end(y.row(i));
  }

  // basis = c (z I - a)^-1 by substitution, a pole or a pair of poles at a time. The earlier poles
  // act on several later ones at once, since products of few columns are slow.
  void fill_basis(const Chunk& chunk, const Matrix& c, Matrix& basis) const {
    constexpr Index kPanel = 4;
    const Matrix& a = plant_.a;
    const auto splits_a_pair = [&](Index k) { return k < a.rows() && a(k, k - 1) != 0; };
    for (Index k = 0; k < a.rows();) {
      const Index first = k;
      Index end = std::min(first + kPanel, a.rows());
      end -= splits_a_pair(end) ? 1 : 0;
      multiply_into(basis.middleCols(first, end - first), basis.leftCols(first),
                    a.block(0, first, first, end - first));
      for (Index size = 0; k < end; k += size) {
        size = splits_a_pair(k + 1) ? 2 : 1;
        if (k > first) {
          multiply_into(basis.middleCols(k, size), basis.middleCols(first, k - first),
                        a.block(first, k, k - first, size), 1, 1);
        }
        best_kernels().pass_mode({chunk.count, plant_.outputs(), size, chunk.z(), &a(k, k),
                                  a.rows(), c.col(k).data(), basis.col(k).data()});
      }
    }
  }

  const Candidate& candidate_;
  const System& plant_;
  const Sheet& sheet_;
  Index index_;
  bool free_start_;
  const Vector& nuisance_;
  Vector transient_;
  Matrix drives_;  // [b, t]
  std::vector<const Lines::Input*> inputs_;
  std::vector<const ComplexMatrix*> shapes_;
  std::vector<Matrix> ends_;  // From rest: -c f for each input, then for each output.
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
    const SheetModel model(lines, candidate, static_cast<Index>(errors.size()), {});
    ComplexMatrix& own = errors.emplace_back(sheet.size(), lines.outputs());
    for (Index task = 0; task < tasks_for(sheet); ++task) {
      each_chunk(model, sheet, task, [&](SheetModel::Chunk& chunk) {
        for (Index i = 0; i < own.cols(); ++i) {
          join_into(reinterpret_cast<double*>(&own(chunk.first, i)),
                    chunk.of_output(chunk.errors, i).data(), chunk.count);
        }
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
    const SheetModel model(lines, candidate, static_cast<Index>(equations.by_sheet.size()), scope);
    const Index nuisance = model.nuisance();
    const Index width = nuisance + parameters + 1;
    Matrix kept(scope == Scope::kAllWithJacobian ? 2 * sheet.size() * outputs : 0, width);
    const auto of_task = [&](Index task) {
      Matrix sum = Matrix::Zero(width, width);
      each_chunk(model, sheet, task, [&](SheetModel::Chunk& chunk) {
        const Matrix columns = model.columns(chunk, parameters, with_poles);
        add_inner_product(sum, columns);
        for (Index k = 0; kept.size() > 0 && k < outputs * width; ++k) {
          const Index i = k % outputs;
          join_into(&kept(2 * (i * sheet.size() + chunk.first), k / outputs),
                    &columns(2 * i * chunk.count, k / outputs), chunk.count);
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
