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

// Both ends of the derivative's filter stay inside the circle: the slow one by more than counts as
// stable, the fast one by enough that the filter does not ring for long.
constexpr double kSlowestFilter = 1e-9;
constexpr double kFastestFilter = 1.999;

// How fast each state moves, in rad/sample.
Vector state_rates(const System& controller, double slowest) {
  const Matrix moves = (controller.a - identity(controller.order())).cwiseAbs();
  return Vector::NullaryExpr(controller.order(), [&](Index i) {
    return std::clamp(std::max(moves.row(i).maxCoeff(), moves.col(i).maxCoeff()), slowest, 1.0);
  });
}

// The size of a controller's gain around the rates of its states.
double typical_gain(const System& controller, const Vector& rates) {
  return std::max(largest(controller.d),
                  largest(times(controller.c.cwiseAbs(),
                                rates.cwiseInverse().asDiagonal() * controller.b.cwiseAbs())));
}

}  // namespace

double filter_coefficient(double rate) {
  const double share = std::clamp(rate / kFastestFilter, kSlowestFilter, 0.99);
  return std::log(1 / share - 1) / 2;
}

System Structure::controller(const Vector& coefficients) const {
  if (family == Family::kFree)
    return unpacked(coefficients.reshaped(order + outputs, order + inputs), order);
  const auto term = [&](Index k) -> Matrix {
    return coefficients.segment(k * inputs * outputs, inputs * outputs).reshaped(outputs, inputs);
  };
  System sum = first_order(term(1), 1);
  sum.d = term(0);
  if (family == Family::kPlainPi) return sum;
  const double pole = 1 - kSlowestFilter -
                      kFastestFilter / (1 + std::exp(2 * coefficients(coefficients.size() - 1)));
  sum.d += term(2);
  return in_parallel(sum, first_order((pole - 1) * term(2), pole));
}

Vector Structure::units(const Vector& coefficients) const {
  const auto flat = [](const Matrix& part, double least) {
    return Matrix::Constant(part.rows(), part.cols(), std::max(largest(part), least));
  };
  if (family == Family::kFree) {
    const System k = controller(coefficients);
    const Vector rates = state_rates(k, slowest);
    const Vector roots = rates.cwiseSqrt();
    const double least = 1e-2 * std::max(typical_gain(k, rates), 1e-6);
    System sizes{0.1 * times_transposed(roots, roots), k.b, k.c, flat(k.d, least)};
    for (Index i = 0; i < order; ++i) {
      sizes.b.row(i) = flat(k.b.row(i), std::sqrt(least) * roots(i));
      sizes.c.col(i) = flat(k.c.col(i), std::sqrt(least) * roots(i));
    }
    return packed(sizes).reshaped();
  }
  const Index size = inputs * outputs;
  const double most = std::max(largest(coefficients.head(2 * size)), 1e-9);
  Vector sizes = Vector::Ones(coefficients.size());
  for (Index k = 0; k < (family == Family::kPlainPi ? 2 : 3); ++k) {
    sizes.segment(k * size, size) =
        flat(coefficients.segment(k * size, size), k == 1 ? 1e-4 * slowest * most : 0.3 * most);
  }
  return sizes;
}

Vector Structure::random_start(const Matrix& gain, double frequency, Random& random) const {
  const double sign = random.uniform() < 0.7 ? 1 : -1;
  const Matrix shape =
      sign * gain + (gain.size() > 1 ? 0.5 * random.uniform() * largest(gain) : 0) *
                        normal_matrix(outputs, inputs, random);
  const Matrix proportional = between_decades(-2, 1, random) * shape;
  if (family == Family::kFree) {
    const Vector rates = Vector::NullaryExpr(order, [&] {
      return std::min(frequency * between_decades(-1, 2, random), 2 * random.uniform());
    });
    const Vector roots = rates.cwiseSqrt();
    const Matrix b = roots.asDiagonal() * normal_matrix(order, inputs, random);
    const Matrix c = normal_matrix(outputs, order, random) * roots.asDiagonal();
    const double size = std::sqrt(0.3 * largest(proportional));
    return packed({identity(order) - Matrix(rates.asDiagonal()), size * b, size * c, proportional})
        .reshaped();
  }
  const double direction = random.uniform() < 0.85 ? 1 : -1;
  const Matrix integral = direction * frequency * between_decades(-2.5, 0.5, random) * shape;
  Vector both = side_by_side(proportional, integral).reshaped();
  if (family == Family::kPlainPi) return both;
  const Vector derivative = (between_decades(-2, 1.5, random) * proportional).reshaped();
  const double filter = filter_coefficient(frequency * between_decades(0, 2, random));
  return stacked(stacked(both, derivative), Matrix::Constant(1, 1, filter));
}

Vector with_idle_states(const System& controller, const Structure& structure, Random& random) {
  const double slowest = structure.slowest;
  const Index more = structure.order - controller.order();
  const double size = std::sqrt(typical_gain(controller, state_rates(controller, slowest)));
  const Vector rates = Vector::NullaryExpr(more, [&] {
    return between_decades(std::log10(slowest), std::log10(1.6 * structure.fastest), random);
  });
  const System idle{identity(more) - Matrix(rates.asDiagonal()),
                    0.3 * size * rates.cwiseSqrt().asDiagonal() *
                        normal_matrix(more, controller.inputs(), random),
                    Matrix::Zero(controller.outputs(), more), 0 * controller.d};
  return packed(in_parallel(controller, idle)).reshaped();
}

}  // namespace dissipa
