#include "synthesis/structure.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/similarity.hpp"

namespace dissipa {
namespace {

// gain / (z - pole), with no more states than the gain has rank.
System first_order(const Matrix& gain, double pole) {
  const Index order = std::min(gain.rows(), gain.cols());
  const bool tall = gain.rows() >= gain.cols();
  return {pole * identity(order), tall ? identity(order) : gain, tall ? gain : identity(order),
          0 * gain};
}

Matrix normal_matrix(Index rows, Index columns, Random& random) {
  return Matrix::NullaryExpr(rows, columns, [&] { return random.normal(); });
}

double between_decades(double low, double high, Random& random) {
  return std::pow(10.0, low + (high - low) * random.uniform());
}

// The derivative's filter stays inside the circle by more than counts as stable.
constexpr double kSlowestFilter = 1e-9;

double filter_rate(const Structure& structure, const Vector& coefficients) {
  return kSlowestFilter +
         structure.fastest_filter / (1 + std::exp(2 * coefficients(coefficients.size() - 1)));
}

// The matrix of the proportional, integral or derivative term.
Matrix term_of(const Structure& structure, const Vector& coefficients, Index k) {
  const Index size = structure.inputs * structure.outputs;
  const auto stored = [&](Index term) -> Matrix {
    return coefficients.segment(term * size, size).reshaped(structure.outputs, structure.inputs);
  };
  if (!structure.one_sign || structure.family != Family::kFilteredPid || k == 1) return stored(k);
  const Eigen::ArrayXXd ki = stored(1);
  if (k == 2) return stored(2).array().abs() * ki.sign();
  // Sharper zeros would rest on a mode's exact frequency, and leave kp no meaning.
  constexpr double kLeastDamping = 0.05;
  const Eigen::ArrayXXd kd = stored(2) / filter_rate(structure, coefficients);
  const Eigen::ArrayXXd kp =
      stored(0).array() - ki / 2;  // Tustin's integrator passes half at once.
  return ki / 2 +
         ki.sign() * (kp.square() + 4 * kLeastDamping * kLeastDamping * (ki * kd).abs()).sqrt();
}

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

double Structure::filter_coefficient(double rate) const {
  const double share = std::clamp(rate / fastest_filter, kSlowestFilter, 0.99);
  return std::log(1 / share - 1) / 2;
}

System Structure::controller(const Vector& coefficients) const {
  if (family == Family::kFree)
    return unpacked(coefficients.reshaped(order + outputs, order + inputs), order);
  const auto term = [&](Index k) { return term_of(*this, coefficients, k); };
  System sum = first_order(term(1), 1);
  sum.d = term(0);
  if (family == Family::kPlainPi) return sum;
  const double pole = 1 - filter_rate(*this, coefficients);
  sum.d += term(2);
  return in_parallel(sum, first_order((pole - 1) * term(2), pole));
}

PidGains Structure::gains(const Vector& coefficients) const {
  const Matrix ki = term_of(*this, coefficients, 1);
  PidGains found{term_of(*this, coefficients, 0) - ki / 2, ki, 0 * ki, 0};
  if (family == Family::kFilteredPid) {
    const double rate = filter_rate(*this, coefficients);
    found.kd = term_of(*this, coefficients, 2) / rate;
    found.filter_time = 1 / rate - 0.5;
  }
  return found;
}

Vector Structure::masked(const Vector& coefficients) const {
  if (!diagonal) return coefficients;
  const Index states = family == Family::kFree ? order : 0;
  const auto loop_of = [&](Index k) {
    return k >= states ? k - states : (loops.empty() ? k % inputs : loops[k]);
  };
  const Index side = states + inputs;
  const Index in_matrices = coefficients.size() - (family == Family::kFilteredPid ? 1 : 0);
  Vector kept = coefficients;
  for (Index k = 0; k < in_matrices; ++k) {
    if (loop_of(k % side) != loop_of(k / side % side)) kept(k) = 0;
  }
  return kept;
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
    return masked(packed(sizes).reshaped());
  }
  const Index size = inputs * outputs;
  const double most = std::max(largest(coefficients.head(2 * size)), 1e-9);
  Vector sizes = Vector::Ones(coefficients.size());
  for (Index k = 0; k < (family == Family::kPlainPi ? 2 : 3); ++k) {
    sizes.segment(k * size, size) =
        flat(coefficients.segment(k * size, size), k == 1 ? 1e-4 * slowest * most : 0.3 * most);
  }
  return masked(sizes);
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
  return structure.masked(packed(in_parallel(controller, idle)).reshaped());
}

std::optional<std::vector<Index>> loops_of_states(const System& controller) {
  const Index order = controller.order();
  const Matrix links = packed(controller).cwiseAbs();
  std::vector<Index> loops(order, 0);
  for (const Indices& group : strong_components(links + links.transpose())) {
    const auto is_channel = [&](Index k) { return k >= order; };
    if (std::count_if(group.begin(), group.end(), is_channel) > 1) return {};
    const Index last = *std::max_element(group.begin(), group.end());
    for (const Index k : group) {
      if (!is_channel(k) && is_channel(last)) loops[k] = last - order;
    }
  }
  return loops;
}

}  // namespace dissipa
