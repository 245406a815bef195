#include "behavior/prediction_error/parameters.hpp"

#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

// Subtracts from `change` the nearest (x a - a x, x b, -c x), by conjugate gradients on x.
void remove_similarity(const System& system, System& change) {
  const Matrix a_transposed = system.a.transpose();
  const Matrix c_transposed = system.c.transpose();
  const auto pull = [&]() -> Matrix {
    return times(change.a, a_transposed) - times(a_transposed, change.a) +
           times_transposed(change.b, system.b) - times(c_transposed, change.c);
  };
  Matrix gradient = pull();
  Matrix direction = gradient;
  double size = gradient.squaredNorm();
  const double enough = 1e-14 * size;
  const int iterations = system.order() > 24 ? 8 : 40;  // Each step is a valid answer already.
  for (int k = 0; k < iterations && size > enough; ++k) {
    const Matrix a = times(direction, system.a) - times(system.a, direction);
    const Matrix b = times(direction, system.b);
    const Matrix c = -times(system.c, direction);
    const double length = size / (a.squaredNorm() + b.squaredNorm() + c.squaredNorm());
    change.a -= length * a;
    change.b -= length * b;
    change.c -= length * c;
    gradient = pull();
    direction = gradient + (gradient.squaredNorm() / size) * direction;
    size = gradient.squaredNorm();
  }
}

}  // namespace

Parameters::Parameters(const Innovations& model) : model_(model) {
  const Index order = model.plant.order();
  const Index inputs = model.plant.inputs();
  const Index outputs = model.plant.outputs();
  const auto add = [&](Index equation, Index equations, Index signal, Index signals) {
    for (Index k = 0; k < equations * signals; ++k) {
      entries_.push_back({equation + k % equations, signal + k / equations});
    }
  };
  add(0, order, 0, outputs + inputs);
  if (outputs > 1 && order > 0) add(order, outputs, 0, outputs);
  for (Index j = 0; j < inputs; ++j) {
    if (model.feedthrough[j]) add(order, outputs, outputs + j, 1);
  }
  of_plant_ = size();
  if (model.has_gain) add(0, order, outputs + inputs, outputs);
  add(order + outputs, outputs, 2 * outputs + inputs, model.filter.cols());
}

Matrix Parameters::table(const Vector& step) const {
  const System& plant = model_.plant;
  Matrix values = Matrix::Zero(plant.order() + 2 * plant.outputs(),
                               2 * plant.outputs() + plant.inputs() + model_.filter.cols());
  for (Index k = 0; k < step.size(); ++k)
    values(entries_[k].equation, entries_[k].signal) = step(k);
  return values;
}

System Parameters::change(const Matrix& table, bool with_gain) const {
  const System& plant = model_.plant;
  const Index order = plant.order();
  const Index outputs = plant.outputs();
  const Index driven = plant.inputs() + (with_gain ? outputs : 0);
  System result{times(table.topLeftCorner(order, outputs), plant.c),
                table.block(0, outputs, order, driven),
                times(table.block(order, 0, outputs, outputs), plant.c),
                table.block(order, outputs, outputs, plant.inputs())};
  if (!with_gain) {
    remove_similarity(plant, result);
    return result;
  }
  // The gain is weighed by the size of the noise that it carries.
  result.b.rightCols(outputs) =
      times(result.b.rightCols(outputs), solve(model_.whitening, identity(outputs)));
  remove_similarity(model_.joint(), result);
  result.b.rightCols(outputs) = times(result.b.rightCols(outputs), model_.whitening);
  return result;
}

Innovations Parameters::stepped(const Vector& step) const {
  const Matrix values = table(step);
  const System delta = change(values, model_.has_gain);
  Innovations next = model_;
  next.plant.a += delta.a;
  next.plant.b += delta.b.leftCols(next.plant.inputs());
  next.plant.c += delta.c;
  next.plant.d += delta.d;
  if (next.has_gain) next.gain += delta.b.rightCols(next.plant.outputs());
  next.filter += values.bottomRightCorner(next.filter.rows(), next.filter.cols());
  return next;
}

Matrix Parameters::response_changes(const ComplexMatrix& to_output) const {
  const System& plant = model_.plant;
  ComplexMatrix equations(plant.outputs(), plant.order() + plant.outputs());
  equations << to_output, ComplexMatrix::Identity(plant.outputs(), plant.outputs());
  ComplexMatrix signals(plant.outputs() + plant.inputs(), plant.inputs());
  signals << to_output.lazyProduct(plant.b),
      ComplexMatrix::Identity(plant.inputs(), plant.inputs());
  Matrix changes = Matrix::Zero(size(), 2 * plant.d.size());
  for (Index k = 0; k < of_plant_; ++k) {
    const ComplexMatrix change =
        equations.col(entries_[k].equation).lazyProduct(signals.row(entries_[k].signal));
    changes.row(k) = side_by_side(change.real(), change.imag()).reshaped().transpose();
  }
  return changes;
}

Matrix Parameters::plant_change(const Vector& step) const {
  return packed(change(table(step), false));
}

}  // namespace dissipa
