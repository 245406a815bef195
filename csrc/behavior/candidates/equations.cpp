#include "behavior/candidates/equations.hpp"

#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"
#include "base/random.hpp"
#include "behavior/candidates/moments.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

// [nuisance, parameters, errors], weighted. It uses up the chunk's basis.
Borrowed columns_of(const SheetModel& model, Chunk& chunk, Index width) {
  using Signal = SheetModel::Signal;
  const Index order = chunk.basis.cols();
  const Index run = 2 * chunk.count;
  Borrowed weights = chunk.scratch.take(run, chunk.errors.cols());
  weights.topRows(chunk.count) = weights.bottomRows(chunk.count) =
      model.weights().middleRows(chunk.first, chunk.count);
  const auto weigh = [&](double* columns, Index count) {
    for (Index k = 0; k < count; ++k)
      Borrowed(columns + k * weights.size(), run, weights.cols()).array() *= weights.array();
  };
  weigh(chunk.basis.data(), order);
  const auto run_of = [&](Signal signal) {
    if (signal.kind == Signal::kState) return chunk.states.col(signal.index);
    if (signal.kind == Signal::kShape) return chunk.shapes.col(signal.index);
    return chunk.signals.col(signal.kind == Signal::kZ ? chunk.signals.cols() - 1 : signal.index);
  };

  Borrowed all = chunk.scratch.take(weights.size(), width);
  Borrowed ended = chunk.scratch.take(weights.size(), model.ends().empty() ? 0 : order);
  Index next = 0;
  const auto to_states = [&](Signal signal) {
    double* columns = all.col(next).data();
    chunk.modulate(columns, chunk.basis.data(), chunk.basis.size(), run_of(signal).data());
    next += order;
    if (ended.size() == 0) return;
    model.fill_basis(chunk, model.end_of(signal), ended);
    weigh(ended.data(), order);
    chunk.modulate(columns, ended.data(), ended.size(), chunk.z(), true);
  };
  const auto to_output = [&](Index i, Signal signal) {
    if (weights.cols() > 1) all.col(next).setZero();
    all.col(next++).segment(i * run, run) = run_of(signal).cwiseProduct(weights.col(i));
  };
  model.each_column(std::cref(to_states), std::cref(to_output));
  Borrowed(all.col(next).data(), run, weights.cols()) = chunk.errors.cwiseProduct(weights);
  return all;
}

// The products of those columns. They also go to `kept`, unless that is empty.
Matrix gram_by_columns(const SheetModel& model, Matrix& kept) {
  const Index width = kept.cols();
  const Index outputs = model.sheet().y.cols();
  const auto of_task = [&](Index task) {
    Matrix sum = Matrix::Zero(width, width);
    model.each_chunk(task, [&](Chunk& chunk) {
      const Borrowed columns = columns_of(model, chunk, width);
      add_inner_product(sum, columns);
      for (Index k = 0; kept.size() > 0 && k < outputs * width; ++k) {
        const Index i = k % outputs;
        join_into(&kept(2 * (i * model.sheet().size() + chunk.first), k / outputs),
                  columns.col(k / outputs).data() + 2 * i * chunk.count, chunk.count);
      }
    });
    return sum;
  };
  Matrix whole = Matrix::Zero(width, width);
  map_in_order(model.tasks(), of_task, [&](const Matrix& sum) { whole += sum; });
  return whole;
}

Index free_feedthroughs(const Candidate& candidate) {
  return candidate.plant.outputs() *
         std::count(candidate.feedthrough.begin(), candidate.feedthrough.end(), true);
}

}  // namespace

Index nuisance_size(const Lines& lines, const Candidate& candidate) {
  Index size = lines.rest() ? 0 : candidate.order();
  for (const double tone : candidate.tones)
    size += lines.outputs() * lines.disturbance(0, tone).cols();
  return size;
}

void clear_nuisance(const Lines& lines, Candidate& candidate) {
  const std::vector<Sheet>& sheets = lines.sheets();
  candidate.nuisance.resize(sheets.size());
  for (std::size_t e = 0; e < sheets.size(); ++e)
    candidate.nuisance[e] =
        Vector::Zero(sheets[e].recorded() ? nuisance_size(lines, candidate) : 0);
}

Errors errors_of(const Lines& lines, const Candidate& candidate) {
  Errors errors;
  for (const Sheet& sheet : lines.sheets()) {
    const SheetModel model(lines, candidate, static_cast<Index>(errors.size()), {});
    ComplexMatrix& own = errors.emplace_back(sheet.size(), lines.outputs());
    parallel_for(model.tasks(), [&](Index task) {
      model.each_chunk(task, [&](Chunk& chunk) {
        for (Index i = 0; i < own.cols(); ++i) {
          join_into(reinterpret_cast<double*>(&own(chunk.first, i)), chunk.errors.col(i).data(),
                    chunk.count);
        }
      });
    });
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
    const Matrix whole = kept.size() == 0 && suits_moments(model) ? gram_by_moments(model)
                                                                  : gram_by_columns(model, kept);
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
  std::optional<Lines> uncut;
  const Lines& whole = lines.top() < kPi ? uncut.emplace(lines, lines.trials(), kPi) : lines;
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
