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

// x = (x + c + w t) (z I - a)^-1, for a mode of `size` 1 or 2 and each number in the run z. The
// matrices x and c have a row for each output and are stored by columns; each entry of x is a run.
// The `earlier` columns before x are w, and as many rows above a are t. Without `add`, x starts as
// 0.
struct ModeBlock {
  Index length, outputs, size, earlier;
  bool add;
  const double* z;
  const double* a;
  Index a_stride;
  const double* c;
  double* x;
};

// For each of the `leading` runs x of `signals`, and each run y from x on, with g = conj(x) y: the
// sums of Re g Re f for each of `order` runs f of the basis, then those of Im g Im f. Each sum is
// added to kLanes values, of which only the total means anything.
struct PairSums {
  static constexpr Index kLanes = 8;
  Index length;
  const double* signals;
  Index count, leading;
  const double* basis;
  Index order, basis_stride;
  double* sums;
};

// From `factor` runs with `ways` values for each t below `length`, makes one run with all values of
// each t together. Those of run k are turned back by roots[t k spacing], which are pairs.
struct Twiddles {
  Index length, factor, ways;
  const double* from;  // The real parts of all runs, then the imaginary ones.
  const double* roots;
  Index spacing;
  double* to;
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
  void (*pair_sums)(const PairSums&) = nullptr;
  void (*twiddle)(const Twiddles&) = nullptr;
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
