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

struct Kernels {
  const char* name;
  void (*multiply)(const Product&);
  void (*lagged_products)(const LaggedProducts&);
  void (*factor_row)(const FactorRow&);
  // x(t + 1) += a x(t) for t < steps, where x(t) starts at x + t * stride.
  void (*recurse)(const double* a, Index order, double* x, Index stride, Index steps);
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
