// The inner loops, compiled once per instruction set and chosen at run time. They allocate
// nothing and use no library, so that the recorder builds freestanding.
#pragma once

#include "base/limits.hpp"

namespace dissipa {

// c = alpha a b + beta c. The matrices a and c are stored by columns; b has any strides.
struct Product {
  Index rows, columns, inner;
  double alpha;
  const double* a;
  Index a_stride;
  const double* b;
  Index b_row_stride, b_column_stride;
  double beta;
  double* c;
  Index c_stride;
};

// For each of `count` windows of `width` interleaved values, which start `channels` apart, adds
// (channel i of the window's last frame) * (value j) to the double-double at [i * width + j].
// bound[j] is at least the magnitude of value j in every window.
struct LaggedProducts {
  const double* frames;
  Index count, channels, width;
  const double* bound;
  double* high;
  double* low;
};

// One row of a double-double Cholesky factor stored by rows, whose columns have at most unit
// norm: for j from `row` on, sum[j] = the sum over k < row of factor[k][row] * factor[k][j].
struct FactorRow {
  const double* high;
  const double* low;
  Index stride, size, row;
  double* sum_high;
  double* sum_low;
};

// sum += a' a, on and below the diagonal; some entries above it change too. Both are stored by
// columns.
struct Gram {
  Index rows, columns;
  const double* a;
  Index a_stride;
  double* sum;
};

// x = x_from_x x + x_from_y y, and then y = y_from_x x + y_from_y y with the new x. In this order a
// hyperbolic rotation is stable.
struct Shear {
  Index length;
  double* x;
  double* y;
  double x_from_x, x_from_y, y_from_x, y_from_y;
};

// A run is `length` complex numbers: first their real parts, then their imaginary ones.
// Sets each run of `to` to that of `from` times the one of `factor`, or adds that to it.
struct Modulation {
  Index length, runs;
  const double* from;
  const double* factor;
  double* to;
  bool add;
};

// x = (x + c) (z I - a)^-1, for a mode of `size` 1 or 2 and each number in the run z. The matrices
// x and c have a row for each output and are stored by columns; each entry of x is a run.
struct ModeBlock {
  Index length, outputs, size;
  const double* z;
  const double* a;
  Index a_stride;
  const double* c;
  double* x;
};

struct Kernels {
  const char* name;
  void (*lagged_products)(const LaggedProducts&);
  void (*factor_row)(const FactorRow&) = nullptr;
  void (*multiply)(const Product&) = nullptr;
  void (*gram)(const Gram&) = nullptr;
  void (*shear)(const Shear&) = nullptr;
  // x(t + 1) += a x(t) for t < steps, where x(t) starts at x + t * stride.
  void (*recurse)(const double* a, Index order, double* x, Index stride, Index steps) = nullptr;
  void (*modulate)(const Modulation&) = nullptr;
  void (*pass_mode)(const ModeBlock&) = nullptr;
};

// The kernels that this processor runs, from the portable ones (0) up; null past the last.
const Kernels* available_kernels(int index);
const Kernels& best_kernels();
// For tests: from now on best_kernels() goes no higher than this index of an available one.
void cap_kernels(int index);

extern const Kernels kPortableKernels;
extern const Kernels kAvx2Kernels;
extern const Kernels kAvx512Kernels;

}  // namespace dissipa
