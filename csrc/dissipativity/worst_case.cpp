#include "dissipativity/worst_case.hpp"

#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "dissipativity/least_supply.hpp"

namespace dissipa {
namespace {

// The block Cholesky factor of (supply form - level I), by the backward Riccati recursion.
class RiccatiFactor {
 public:
  RiccatiFactor(const Stage& stage, Index horizon)
      : stage_(stage),
        horizon_(horizon),
        inputs_(stage.b.cols()),
        gains_(stage.a.rows(), inputs_ * horizon),
        inverses_(inputs_, inputs_ * horizon) {}

  // False unless the form is positive definite.
  bool factorize(double level) {
    const Index order = stage_.a.rows();
    const Matrix step = side_by_side(stage_.a, stage_.b);
    const Matrix step_transposed = step.transpose();
    const Matrix weight = packed({stage_.state, stage_.cross, stage_.cross.transpose(),
                                  stage_.input - level * identity(inputs_)});
    Matrix cost = Matrix::Zero(order, order);
    Matrix carried = step;
    Matrix total = weight;
    for (Index t = horizon_ - 1; t >= 0; --t) {
      if (t % 64 == 0 && interrupted()) return false;
      multiply_into(carried, cost, step);
      total = weight;
      multiply_into(total, step_transposed, carried, 1, 1);
      auto inverse = inverses_.middleCols(t * inputs_, inputs_);
      inverse = total.bottomRightCorner(inputs_, inputs_);
      if (!invert(inverse)) return false;
      auto gain = gains_.middleCols(t * inputs_, inputs_);
      multiply_into(gain, total.topRightCorner(order, inputs_), inverse);
      multiply_into(total.topLeftCorner(order, order), gain, total.bottomLeftCorner(inputs_, order),
                    -1, 1);
      cost =
          0.5 * (total.topLeftCorner(order, order) + total.topLeftCorner(order, order).transpose());
    }
    return true;
  }

  // Replaces w by (form - level I)^-1 w, and gives its response. The state is followed under the
  // recursion's feedback, which keeps rounding from growing even where the system is unstable.
  void solve(Matrix& w, const Matrix& c, const Matrix& d, Matrix& z) const {
    const Index order = stage_.a.rows();
    const Matrix a_transposed = stage_.a.transpose();
    Vector vector = Vector::Zero(order);
    Vector next(order);
    Vector input(inputs_);
    for (Index t = horizon_ - 1; t >= 0; --t) {
      input = w.col(t) + stage_.b.transpose().lazyProduct(vector);
      multiply_into(next, a_transposed, vector);
      multiply_into(next, gains_.middleCols(t * inputs_, inputs_), input, -1, 1);
      multiply_into(w.col(t), inverses_.middleCols(t * inputs_, inputs_), input);
      vector.swap(next);
    }
    vector.setZero();
    for (Index t = 0; t < horizon_; ++t) {
      w.col(t) -= gains_.middleCols(t * inputs_, inputs_).transpose().lazyProduct(vector);
      multiply_into(z.col(t), c, vector);
      multiply_into(z.col(t), d, w.col(t), 1, 1);
      multiply_into(next, stage_.a, vector);
      multiply_into(next, stage_.b, w.col(t), 1, 1);
      vector.swap(next);
    }
  }

 private:
  // Gauss-Jordan in place. Its pivots are all positive exactly if the matrix is positive definite.
  static bool invert(MutableView m) {
    for (Index k = 0; k < m.rows(); ++k) {
      const double pivot = m(k, k);
      if (!(pivot > 0 && pivot < kInfinity)) return false;
      m(k, k) = 1;
      m.col(k) /= pivot;
      for (Index j = 0; j < m.rows(); ++j) {
        if (j == k) continue;
        const double factor = m(k, j);
        m(k, j) = 0;
        m.col(j) -= factor * m.col(k);
      }
    }
    return true;
  }

  const Stage& stage_;
  Index horizon_, inputs_;
  Matrix gains_, inverses_;
};

}  // namespace

Result<Trajectory> worst_case(const Network& network, const Supply& supply, double horizon) {
  if (auto failure = check_horizon(horizon)) return *failure;
  if (auto failure = check(supply, network.system())) return *failure;
  const Index inputs = network.inputs();
  const Index longest =
      kMaxWorstCaseValues / (inputs * (network.system().order() + inputs + 3) + network.outputs());
  if (horizon > real(longest)) {
    return model_error(
        "A worst case needs a finite horizon, and for this system one within the limit of %td "
        "samples; this one is %g. Ask again at a shorter horizon.",
        longest, horizon);
  }
  const ClosedLoop loop(network.system(), network.essential_states());
  const Least least = least_supply(loop, supply, horizon);
  const System system = suited_to(loop, supply, horizon);
  const Stage stage(system, supply);
  const auto samples = static_cast<Index>(horizon);
  const double size =
      std::abs(least.value) + least.scale > 0 ? std::abs(least.value) + least.scale : 1;

  // Inverse iteration, shifted to just below the least eigenvalue.
  RiccatiFactor factor(stage, samples);
  bool factorized = false;
  const double widest =
      1e-4 * (size + largest(supply_terms(system, supply, std::min(horizon, loop.memory))));
  double shift = 1e-11 * size;
  while (!factorized && (shift *= 10) < 2 * widest && !interrupted())
    factorized = factor.factorize(least.value - shift);
  Random random;
  Trajectory worst{Matrix::NullaryExpr(inputs, samples, [&] { return random.uniform() - 0.4; }),
                   Matrix(network.outputs(), samples)};
  double previous = 0;
  for (int iteration = 0; factorized && iteration < 8 && !interrupted(); ++iteration) {
    worst.w *= shift;
    factor.solve(worst.w, system.c, system.d, worst.z);
    const double growth = worst.w.norm();
    worst.w /= growth;
    worst.z /= growth;
    if (iteration > 1 && growth < 1.01 * previous) break;
    previous = growth;
  }
  if (interrupted()) return interruption();
  if (!factorized || !worst.w.allFinite() || !worst.z.allFinite()) {
    return model_error(
        "Over %td samples this system's response grows beyond what a double can follow. Ask for "
        "the worst case at a shorter horizon.",
        samples);
  }
  return worst;
}

}  // namespace dissipa
