// The state is eliminated by an Arnoldi process on the rows c, c a, c a^2, ... Each orthonormal
// row carries the polynomial in u and y that equals it. A row that adds no new direction leaves a
// polynomial that equals zero: one equation of the model, whose degree is an observability index.
#include "polynomial/io_model.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "model/realization.hpp"
#include "polynomial/unit_free.hpp"

namespace dissipa {
namespace {

// A direction this weak, in a unit-free system, is rounding.
constexpr double kWeakDirection = 1e-11;

// state' x = sum over k of signals.col(k)' q^k (y, u).
struct Relation {
  Vector state;
  Matrix signals;
};

void subtract(Relation& from, const Relation& unit) {
  const double share = unit.state.dot(from.state);
  from.state -= share * unit.state;
  from.signals.leftCols(unit.signals.cols()) -= share * unit.signals;
}

void orthogonalize(Relation& relation, const std::vector<Relation>& basis) {
  for (const Relation& unit : basis) subtract(relation, unit);
}

// One sample later: (v' a) x = q (v' x) - v' b u.
Relation advanced(const Relation& relation, const System& system) {
  Relation next{transposed_times(system.a, relation.state),
                side_by_side(Vector::Zero(relation.signals.rows()), relation.signals)};
  next.signals.col(0).tail(system.inputs()) -= transposed_times(system.b, relation.state);
  return next;
}

// The equations, in ascending degree, each with one column a power.
std::vector<Matrix> eliminate_state(const System& system) {
  std::vector<Relation> open;
  for (Index i = 0; i < system.outputs(); ++i) {
    open.push_back({system.c.row(i).transpose(),
                    stacked(Vector::Unit(system.outputs(), i), -system.d.row(i).transpose())});
  }
  std::vector<Relation> basis;
  std::vector<Matrix> equations;
  double threshold = kWeakDirection * largest(system.c);
  while (!open.empty() && !interrupted()) {
    for (Relation& relation : open) orthogonalize(relation, basis);
    std::vector<Relation> next;
    while (!open.empty() && static_cast<Index>(basis.size()) < system.order()) {
      const auto strongest =
          std::max_element(open.begin(), open.end(), [](const Relation& a, const Relation& b) {
            return a.state.squaredNorm() < b.state.squaredNorm();
          });
      orthogonalize(*strongest, basis);  // Twice is enough.
      const double size = strongest->state.norm();
      if (!(size > threshold)) break;
      basis.push_back({strongest->state / size, strongest->signals / size});
      open.erase(strongest);
      for (Relation& relation : open) subtract(relation, basis.back());
      next.push_back(advanced(basis.back(), system));
    }
    for (const Relation& relation : open) equations.push_back(relation.signals);
    open = std::move(next);
    threshold = kWeakDirection * std::max(1.0, largest(system.a));
  }
  return equations;
}

// Gauss-Jordan elimination on the leading coefficients of d, as far as it raises no degree.
// Equation i of the result leads with output i, with coefficient one.
std::vector<Matrix> monic(std::vector<Matrix> equations) {
  const auto outputs = static_cast<Index>(equations.size());
  std::vector<Index> owner(outputs, -1);
  for (Index k = 0; k < outputs; ++k) {
    Matrix& equation = equations[k];
    const Index degree = equation.cols() - 1;
    Index pivot = -1;
    for (Index i = 0; i < outputs; ++i) {
      if (owner[i] >= 0) continue;
      if (pivot < 0 || std::abs(equation(i, degree)) > std::abs(equation(pivot, degree))) pivot = i;
    }
    owner[pivot] = k;
    equation /= double{equation(pivot, degree)};
    for (Matrix& other : equations) {
      if (&other == &equation || other.cols() <= degree) continue;
      other.rightCols(degree + 1) -= double{other(pivot, other.cols() - 1)} * equation;
    }
  }
  std::vector<Matrix> sorted;
  sorted.reserve(outputs);
  for (const Index k : owner) sorted.push_back(equations[k]);
  return sorted;
}

}  // namespace

Result<IoModel> io_model_of(const System& system) {
  if (auto failure = check(system, "the model")) return *failure;
  const UnitFree scaled = unit_free(system);
  const std::vector<Matrix> found = eliminate_state(minimal(scaled.system, kWeakDirection));
  if (interrupted()) return interruption();
  const Index outputs = system.outputs();
  const Index inputs = system.inputs();
  const Index length = found.back().cols();
  IoModel model{Polynomial(length, Matrix::Zero(outputs, outputs)),
                Polynomial(length, Matrix::Zero(outputs, inputs))};
  const std::vector<Matrix> equations = monic(found);
  const Vector units = stacked(scaled.output_units, scaled.input_units);
  for (Index i = 0; i < outputs; ++i) {
    const Matrix equation = (units(i) / units.array()).matrix().asDiagonal() * equations[i];
    if (!equation.allFinite()) {
      return model_error(
          "The polynomials of this model of order %td have coefficients past the range of a "
          "double. Keep it in state space, or reduce it first.",
          system.order());
    }
    for (Index k = 0; k < equation.cols(); ++k) {
      model.d[k].row(i) = equation.col(k).head(outputs).transpose();
      model.n[k].row(i) -= equation.col(k).tail(inputs).transpose();
    }
  }
  return model;
}

}  // namespace dissipa
