#include "synthesis/structure.hpp"

#include <algorithm>
#include <cmath>

namespace dissipa {
namespace {

// gain / (z - pole), with no more states than the gain has rank.
System first_order(const Matrix& gain, double pole) {
  const Index order = std::min(gain.rows(), gain.cols());
  const bool tall = gain.rows() >= gain.cols();
  return {pole * identity(order), tall ? identity(order) : gain, tall ? gain : identity(order),
          0 * gain};
}

System in_parallel(const System& first, const System& second) {
  return {block_diagonal(first.a, second.a), stacked(first.b, second.b),
          side_by_side(first.c, second.c), first.d + second.d};
}

Matrix normal_matrix(Index rows, Index columns, Random& random) {
  return Matrix::NullaryExpr(rows, columns, [&] { return random.normal(); });
}

double between_decades(double low, double high, Random& random) {
  return std::pow(10.0, low + (high - low) * random.uniform());
}

}  // namespace

System Structure::controller(const Vector& coefficients) const {
  if (family == Family::kFree)
    return unpacked(coefficients.reshaped(order + outputs, order + inputs), order);
  const auto term = [&](Index k) -> Matrix {
    return coefficients.segment(k * inputs * outputs, inputs * outputs).reshaped(outputs, inputs);
  };
  System sum = first_order(term(1), 1);
  sum.d = term(0);
  if (family == Family::kPlainPi) return sum;
  const double pole = 0.999 * std::tanh(coefficients(coefficients.size() - 1));
  sum.d += term(2);
  return in_parallel(sum, first_order((pole - 1) * term(2), pole));
}

Vector Structure::units(const Vector& coefficients) const {
  const auto flat = [](const Matrix& part, double least) {
    return Matrix::Constant(part.rows(), part.cols(), std::max(largest(part), least));
  };
  if (family == Family::kFree) {
    const System k = controller(coefficients);
    const double least = 1e-2 * std::max({largest(k.d), largest(k.b) * largest(k.c), 1e-6});
    return packed({Matrix::Constant(order, order, 0.1), flat(k.b, std::sqrt(least)),
                   flat(k.c, std::sqrt(least)), flat(k.d, least)})
        .reshaped();
  }
  const Index size = inputs * outputs;
  const double most = std::max(largest(coefficients.head(2 * size)), 1e-9);
  Vector sizes = Vector::Ones(coefficients.size());
  for (Index k = 0; k < (family == Family::kPlainPi ? 2 : 3); ++k) {
    sizes.segment(k * size, size) =
        flat(coefficients.segment(k * size, size), k == 1 ? 1e-6 * most : 0.3 * most);
  }
  return sizes;
}

Vector Structure::random_start(const Matrix& gain, Random& random) const {
  const double sign = random.uniform() < 0.7 ? 1 : -1;
  const Matrix shape =
      sign * gain + (gain.size() > 1 ? 0.5 * random.uniform() * largest(gain) : 0) *
                        normal_matrix(outputs, inputs, random);
  const Matrix proportional = between_decades(-2, 1, random) * shape;
  if (family == Family::kFree) {
    const Vector poles = Vector::NullaryExpr(order, [&] { return 2 * random.uniform() - 1; });
    return packed({poles.asDiagonal(), normal_matrix(order, inputs, random),
                   0.3 * largest(proportional) * normal_matrix(outputs, order, random),
                   proportional})
        .reshaped();
  }
  const Matrix integral =
      (random.uniform() < 0.85 ? 1 : -1) * between_decades(-4, 0, random) * shape;
  Vector both = side_by_side(proportional, integral).reshaped();
  if (family == Family::kPlainPi) return both;
  const Vector derivative = (between_decades(-2, 1.5, random) * proportional).reshaped();
  return stacked(stacked(both, derivative), Matrix::Constant(1, 1, random.normal()));
}

Vector with_idle_states(const System& controller, Index order, Random& random) {
  const Index more = order - controller.order();
  const double size =
      std::sqrt(std::max(largest(controller.d), largest(controller.b) * largest(controller.c)));
  const Vector poles =
      Vector::NullaryExpr(more, [&] { return 1 - between_decades(-1.5, 0.2, random); });
  const System idle{poles.asDiagonal(),
                    0.3 * size * normal_matrix(more, controller.inputs(), random),
                    Matrix::Zero(controller.outputs(), more), 0 * controller.d};
  return packed(in_parallel(controller, idle)).reshaped();
}

}  // namespace dissipa
