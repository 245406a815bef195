#include "polynomial/state_space.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "linalg/decompositions.hpp"
#include "polynomial/unit_free.hpp"

namespace dissipa {
namespace {

// A sum this much smaller than its terms is zero. No choice of units changes that.
constexpr double kCancelled = 1e-12;

Matrix without_rounding(const Matrix& sums, const Matrix& terms) {
  return (sums.array().abs() > kCancelled * terms.array()).select(sums, 0.0);
}

// The highest power with a nonzero coefficient; -1 if there is none.
Index highest_power(const View& coefficients) {
  Index power = coefficients.cols() - 1;
  while (power >= 0 && largest(coefficients.col(power)) == 0) --power;
  return power;
}

// One row of [d, n], with one column a power.
struct Equation {
  Matrix values;
  Matrix terms;  // The size of what was added up to make each value.
  Index degree;  // Of its part in d.
};

// Cancels the leading coefficient of output `pivot` by a shifted equation of no higher degree.
void cancel_leading(Equation& target, const Equation& by, Index pivot) {
  const double factor = target.values(pivot, target.degree) / by.values(pivot, by.degree);
  if (factor == 0) return;
  const Index shift = target.degree - by.degree;
  const Index length = highest_power(by.values) + 1;
  const Matrix room =
      Matrix::Zero(by.values.rows(), std::max<Index>(shift + length - target.values.cols(), 0));
  target.values = side_by_side(target.values, room);
  target.terms = side_by_side(target.terms, room);
  target.values.middleCols(shift, length) -= factor * by.values.leftCols(length);
  target.terms.middleCols(shift, length) =
      target.terms.middleCols(shift, length).cwiseMax(std::abs(factor) * by.terms.leftCols(length));
  target.values = without_rounding(target.values, target.terms);
}

// Lowers the degree of one equation, unless the leading coefficients of d are independent.
bool lower_a_degree(std::vector<Equation>& equations) {
  const auto outputs = static_cast<Index>(equations.size());
  std::stable_sort(equations.begin(), equations.end(),
                   [](const Equation& a, const Equation& b) { return a.degree < b.degree; });
  if (equations.front().degree < 0) return false;
  std::vector<std::pair<Equation, Index>> echelon;
  for (Equation& equation : equations) {
    Equation rest = equation;
    for (const auto& [earlier, pivot] : echelon) cancel_leading(rest, earlier, pivot);
    Index pivot = 0;
    if (rest.values.col(rest.degree).head(outputs).cwiseAbs().maxCoeff(&pivot) == 0) {
      rest.degree = highest_power(rest.values.topRows(outputs));
      equation = std::move(rest);
      return true;
    }
    echelon.emplace_back(std::move(rest), pivot);
  }
  return false;
}

// With state k of an equation, q x(k) = x(k - 1) - d(k) y + n(k) u. Its last state is what the
// leading coefficients leave: x(degree - 1) = d(degree) y - n(degree) u.
System observer_form(const std::vector<Equation>& equations, Index order) {
  const auto outputs = static_cast<Index>(equations.size());
  const Index inputs = equations.front().values.rows() - outputs;
  Matrix leading(outputs, outputs + inputs);
  Matrix lower(order, outputs + inputs);
  Matrix shift = Matrix::Zero(order, order);
  Matrix last = Matrix::Zero(outputs, order);
  Index first = 0;
  for (Index i = 0; i < outputs; ++i) {
    const Index degree = equations[i].degree;
    const Matrix values =
        equations[i].values / binary_unit(largest(equations[i].values.col(degree).head(outputs)));
    leading.row(i) = values.col(degree).transpose();
    lower.middleRows(first, degree) = values.leftCols(degree).transpose();
    for (Index k = 1; k < degree; ++k) shift(first + k, first + k - 1) = 1;
    first += degree;
    if (degree > 0) last(i, first - 1) = 1;
  }
  const Matrix c = solve(leading.leftCols(outputs), last);
  const Matrix d = solve(leading.leftCols(outputs), leading.rightCols(inputs));
  const Matrix b = lower.rightCols(inputs) - times(lower.leftCols(outputs), d);
  return {shift - times(lower.leftCols(outputs), c),
          without_rounding(b, times(lower.leftCols(outputs).cwiseAbs(), d.cwiseAbs())), c, d};
}

Failure check_pair(const IoModel& model) {
  if (model.d.empty() || model.n.empty() || model.n.front().size() == 0) {
    return model_error("D or N is empty. Give each at least one coefficient.");
  }
  const Index outputs = model.n.front().rows();
  const Index inputs = model.n.front().cols();
  const auto fits = [&](const Polynomial& polynomial, Index columns) {
    return std::all_of(polynomial.begin(), polynomial.end(), [&](const Matrix& coefficient) {
      return coefficient.rows() == outputs && coefficient.cols() == columns &&
             coefficient.allFinite();
    });
  };
  if (!fits(model.d, outputs) || !fits(model.n, inputs)) {
    return model_error(
        "The coefficients of D are %td x %td and those of N %td x %td. Give finite ones of "
        "outputs x outputs and outputs x inputs.",
        model.d.front().rows(), model.d.front().cols(), outputs, inputs);
  }
  return check(static_gain(model.n.front()), "the model");
}

// The rows of [d, n], for y in units that bring each column of d near one.
std::vector<Equation> equations_of(const IoModel& model, Vector& output_units) {
  const Index outputs = model.n.front().rows();
  const Index inputs = model.n.front().cols();
  Matrix peaks = Matrix::Zero(outputs, outputs);
  for (const Matrix& coefficient : model.d) peaks = peaks.cwiseMax(coefficient.cwiseAbs());
  for (auto row : peaks.rowwise()) row /= binary_unit(row.maxCoeff());
  output_units.resize(outputs);
  for (Index j = 0; j < outputs; ++j) output_units(j) = 1 / binary_unit(largest(peaks.col(j)));
  const auto d_length = static_cast<Index>(model.d.size());
  const auto n_length = static_cast<Index>(model.n.size());
  std::vector<Equation> equations;
  for (Index i = 0; i < outputs; ++i) {
    Matrix values = Matrix::Zero(outputs + inputs, std::max(d_length, n_length));
    for (Index k = 0; k < d_length; ++k) {
      values.col(k).head(outputs) = model.d[k].row(i).transpose().cwiseProduct(output_units);
    }
    for (Index k = 0; k < n_length; ++k) values.col(k).tail(inputs) = model.n[k].row(i).transpose();
    equations.push_back({values, values.cwiseAbs(), highest_power(values.topRows(outputs))});
  }
  return equations;
}

Index total_degree(const std::vector<Equation>& equations) {
  Index total = 0;
  for (const Equation& equation : equations) total += std::max<Index>(equation.degree, 0);
  return total;
}

}  // namespace

Result<System> state_space_of(const IoModel& model) {
  if (auto failure = check_pair(model)) return *failure;
  Vector output_units;
  std::vector<Equation> equations = equations_of(model, output_units);
  if (total_degree(equations) > kMaxLoopOrder) {
    return model_error(
        "The degrees of the rows of D add up to %td, past the limit of %td. Reduce the model.",
        total_degree(equations), kMaxLoopOrder);
  }
  while (lower_a_degree(equations)) {
    if (interrupted()) return interruption();
  }
  for (const Equation& equation : equations) {
    if (equation.degree < 0) {
      return model_error(
          "D is singular: its determinant is zero for every q, so the equations leave an output "
          "free. Give one independent equation for each output.");
    }
    if (highest_power(equation.values) > equation.degree) {
      return model_error(
          "The model is improper: once D is row reduced, a row has degree %td in N and %td in D, "
          "so it needs future inputs. Coefficients are in ascending powers of q; put zeros before "
          "those of D to delay the model.",
          highest_power(equation.values), equation.degree);
    }
  }
  System system = observer_form(equations, total_degree(equations));
  system.c = output_units.asDiagonal() * system.c;
  system.d = output_units.asDiagonal() * system.d;
  if (auto failure = check(system, "the state-space form of D and N")) return *failure;
  return system;
}

}  // namespace dissipa
