// Numbers of about 32 digits as an unevaluated sum of two doubles (Dekker, 1971).
// These identities need IEEE rounding to nearest, and no contraction or fast-math.
#pragma once

#include "base/platform.hpp"

namespace dissipa {

struct DoubleDouble {
  double high = 0;
  double low = 0;
};

constexpr DoubleDouble exact_sum(double a, double b) {
  const double sum = a + b;
  const double from_b = sum - a;
  return {sum, (a - (sum - from_b)) + (b - from_b)};
}

// a b - product, exactly, where product is the rounded a b. Real is double or a vector of them.
template <class Real>
constexpr Real product_error(Real a, Real b, Real product) {
  constexpr double kSplitter = 134217729.0;  // 2^27 + 1
  const Real wide_a = kSplitter * a;
  const Real wide_b = kSplitter * b;
  const Real a_high = wide_a - (wide_a - a);
  const Real b_high = wide_b - (wide_b - b);
  const Real a_low = a - a_high;
  const Real b_low = b - b_high;
  return (((a_high * b_high - product) + a_high * b_low) + a_low * b_high) + a_low * b_low;
}

constexpr DoubleDouble exact_product(double a, double b) {
  return {a * b, product_error(a, b, a * b)};
}

constexpr DoubleDouble operator+(DoubleDouble a, DoubleDouble b) {
  const DoubleDouble sum = exact_sum(a.high, b.high);
  return exact_sum(sum.high, sum.low + (a.low + b.low));
}

constexpr DoubleDouble operator-(DoubleDouble a, DoubleDouble b) {
  return a + DoubleDouble{-b.high, -b.low};
}

constexpr DoubleDouble operator*(DoubleDouble a, DoubleDouble b) {
  const DoubleDouble product = exact_product(a.high, b.high);
  return exact_sum(product.high, product.low + (a.high * b.low + a.low * b.high));
}

constexpr DoubleDouble operator/(DoubleDouble a, DoubleDouble b) {
  const double first = a.high / b.high;
  return exact_sum(first, (a - b * DoubleDouble{first, 0}).high / b.high);
}

}  // namespace dissipa
