#include "constraints/toeplitz.hpp"

#include <algorithm>

namespace dissipa {

Result<Sparse> toeplitz(const Polynomial& polynomial, Index length) {
  const Index rows = polynomial.front().rows();
  const Index channels = polynomial.front().cols();
  Matrix coefficients(rows, channels * static_cast<Index>(polynomial.size()));
  std::vector<Index> degrees(rows, 0);
  for (Index k = 0; k < static_cast<Index>(polynomial.size()); ++k) {
    coefficients.middleCols(k * channels, channels) = polynomial[k];
    for (Index i = 0; i < rows; ++i) {
      if (largest(polynomial[k].middleRows(i, 1)) != 0) degrees[i] = k;
    }
  }
  const Index degree = *std::max_element(degrees.begin(), degrees.end());
  if (length <= degree) {
    return model_error(
        "The length %td does not exceed the polynomial's degree, %td. Give at least %td.", length,
        degree, degree + 1);
  }
  const double size =
      real(length) * real(std::max({(coefficients.array() != 0).count(), rows, channels}));
  if (size > kMaxStoredValues) {
    return model_error(
        "The matrix would hold %.3g values, past the limit of 2^27. Give a shorter length.", size);
  }
  Sparse matrix;
  matrix.columns = length * channels;
  for (Index t = 0; t < length; ++t) {
    for (Index i = 0; i < rows; ++i) {
      if (t + degrees[i] < length)
        matrix.append(coefficients.block(i, 0, 1, (degrees[i] + 1) * channels), t * channels);
    }
  }
  return matrix;
}

}  // namespace dissipa
