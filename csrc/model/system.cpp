#include "model/system.hpp"

#include <algorithm>

#include "base/interrupt.hpp"
#include "kernels/kernels.hpp"

namespace dissipa {

Failure check(const System& system, const char* name) {
  const auto& [a, b, c, d] = system;
  if (a.cols() != a.rows() || b.rows() != a.rows() || c.cols() != a.rows() ||
      b.cols() != d.cols() || c.rows() != d.rows() || d.size() == 0) {
    return model_error(
        "The matrices of %s do not fit together: A is %td x %td, B %td x %td, C %td x %td and D "
        "%td x %td. Give n x n, n x inputs, outputs x n and outputs x inputs.",
        name, a.rows(), a.cols(), b.rows(), b.cols(), c.rows(), c.cols(), d.rows(), d.cols());
  }
  if (system.order() > kMaxLoopOrder || std::max(d.rows(), d.cols()) > kMaxLoopChannels) {
    return model_error(
        "With order %td, %td inputs and %td outputs, %s is past the limits of %td states and %td "
        "channels. Reduce it first.",
        system.order(), d.cols(), d.rows(), name, kMaxLoopOrder, kMaxLoopChannels);
  }
  if (!(a.allFinite() && b.allFinite() && c.allFinite() && d.allFinite())) {
    return model_error("There is a NaN or an infinity in %s. Give finite coefficients.", name);
  }
  return {};
}

System static_gain(const Matrix& d) {
  return {Matrix(0, 0), Matrix(0, d.cols()), Matrix(d.rows(), 0), d};
}

System transposed(const System& system) {
  return {system.a.transpose(), system.c.transpose(), system.b.transpose(), system.d.transpose()};
}

System appended(const System& first, const System& second) {
  return {block_diagonal(first.a, second.a), block_diagonal(first.b, second.b),
          block_diagonal(first.c, second.c), block_diagonal(first.d, second.d)};
}

System in_series(const System& first, const System& second) {
  Matrix a = block_diagonal(first.a, second.a);
  a.bottomLeftCorner(second.order(), first.order()) = times(second.b, first.c);
  return {a, stacked(first.b, times(second.b, first.d)),
          side_by_side(times(second.d, first.c), second.c), times(second.d, first.d)};
}

System in_parallel(const System& first, const System& second) {
  return {block_diagonal(first.a, second.a), stacked(first.b, second.b),
          side_by_side(first.c, second.c), first.d + second.d};
}

System delay_lines(const std::vector<Index>& delays) {
  System lines = static_gain(Matrix(0, 0));
  for (const Index delay : delays) {
    Matrix shift = Matrix::Zero(delay + 1, delay + 1);  // [a b; c d] is a cyclic shift.
    for (Index i = 0; i <= delay; ++i) shift((i + 1) % (delay + 1), i) = 1;
    lines = appended(lines, unpacked(shift, delay));
  }
  return lines;
}

Index longest_of(const std::vector<Index>& delays) {
  return *std::max_element(delays.begin(), delays.end());
}

System projected(const System& system, const View& left, const View& right) {
  return {times(left, system.a, right), times(left, system.b), times(system.c, right), system.d};
}

Matrix packed(const System& system) {
  return stacked(side_by_side(system.a, system.b), side_by_side(system.c, system.d));
}

System unpacked(const Matrix& whole, Index order) {
  const Index inputs = whole.cols() - order;
  const Index outputs = whole.rows() - order;
  return {whole.topLeftCorner(order, order), whole.topRightCorner(order, inputs),
          whole.bottomLeftCorner(outputs, order), whole.bottomRightCorner(outputs, inputs)};
}

Matrix states(const Matrix& a, const Matrix& b, const View& u, const Vector& start) {
  Matrix x(a.rows(), u.cols() + 1);
  x.col(0) = start;
  multiply_into(x.rightCols(u.cols()), b, u);
  best_kernels().recurse(a.data(), a.rows(), x.data(), a.rows(), u.cols());
  return x;
}

Matrix simulate(const System& system, const View& u, Vector& state) {
  constexpr Index kBlock = 512;
  Matrix y = times(system.d, u);
  for (Index start = 0; start < u.cols() && !interrupted(); start += kBlock) {
    const Index count = std::min(kBlock, u.cols() - start);
    const Matrix x = states(system.a, system.b, u.middleCols(start, count), state);
    multiply_into(y.middleCols(start, count), system.c, x.leftCols(count), 1, 1);
    state = x.col(count);
  }
  return y;
}

Matrix simulate_in_blocks(const System& system, const Matrix& u, Vector& state) {
  constexpr Index kLength = 8;
  const Index blocks = u.cols() / kLength;
  if (blocks <= system.order()) return simulate(system, u, state);
  System lifted{power(system.a, kLength), Matrix(system.order(), kLength * u.rows()),
                observability_matrix(system.a, system.c, kLength),
                convolution_matrix(system, kLength)};
  Matrix reached = system.b;
  for (Index k = kLength - 1; k >= 0; --k, reached = times(system.a, reached))
    lifted.b.middleCols(k * u.rows(), u.rows()) = reached;
  const Matrix most =
      simulate(lifted, Eigen::Map<const Matrix>(u.data(), lifted.inputs(), blocks), state);
  Matrix y(system.outputs(), u.cols());
  std::copy_n(most.data(), most.size(), y.data());
  y.rightCols(u.cols() % kLength) = simulate(system, u.rightCols(u.cols() % kLength), state);
  return y;
}

Matrix markov_parameters(const System& system, Index count) {
  const Index inputs = system.inputs();
  Matrix parameters(system.outputs(), count * inputs);
  parameters.leftCols(inputs) = system.d;
  Matrix reached = system.b;
  Matrix next = reached;
  // Dead time leaves most entries zero. An entry on its own takes ten times as long as in a
  // product.
  constexpr Index kSparse = 10;
  std::vector<std::pair<Index, Index>> entries;
  const bool sparse = kSparse * (system.a.array() != 0).count() < system.a.size();
  for (Index j = 0; sparse && j < system.order(); ++j) {
    for (Index i = 0; i < system.order(); ++i) {
      if (system.a(i, j) != 0) entries.emplace_back(i, j);
    }
  }
  for (Index k = 1; k < count; ++k) {
    multiply_into(parameters.middleCols(k * inputs, inputs), system.c, reached);
    if (sparse) {
      next.setZero();
      for (Index input = 0; input < inputs; ++input) {
        for (const auto& [i, j] : entries) next(i, input) += system.a(i, j) * reached(j, input);
      }
    } else {
      multiply_into(next, system.a, reached);
    }
    reached.swap(next);
  }
  return parameters;
}

Matrix observability_matrix(const Matrix& a, const Matrix& c, Index count) {
  const Index rows = count * c.rows();
  Matrix whole(rows, a.rows());
  if (count == 0) return whole;
  whole.topRows(c.rows()) = c;
  Matrix step = a;
  for (Index done = c.rows(); done < rows; done *= 2) {
    const Index more = std::min(done, rows - done);
    multiply_into(whole.middleRows(done, more), whole.topRows(more), step);
    step = times(step, step);
    step = (step.array().abs() < 1e-140).select(0, step);  // Subnormal numbers are slow.
  }
  return whole;
}

Matrix convolution_matrix(const System& system, Index horizon) {
  const Index inputs = system.inputs();
  const Index outputs = system.outputs();
  const Matrix parameters = markov_parameters(system, horizon);
  Matrix whole = Matrix::Zero(horizon * outputs, horizon * inputs);
  for (Index i = 0; i < horizon; ++i) {
    for (Index j = 0; j <= i; ++j) {
      whole.block(i * outputs, j * inputs, outputs, inputs) =
          parameters.middleCols((i - j) * inputs, inputs);
    }
  }
  return whole;
}

}  // namespace dissipa
