#include "behavior/scatter.hpp"

#include <cmath>

#include "linalg/decompositions.hpp"

namespace dissipa {

Matrix widened_to_parts(const Matrix& root, const Matrix& parts) {
  // Few parts give large eigenvalues by chance, up to the edge of Marchenko and Pastur.
  constexpr double kPastTheEdge = 1.2;
  const Svd scatter = svd(solve_lower(root, parts));
  const double share = real(parts.rows()) / real(parts.cols());
  const Eigen::ArrayXd squares = scatter.values.array().square();
  const Vector more = (squares > kPastTheEdge * std::pow(1 + std::sqrt(share), 2))
                          .select((squares - share).sqrt() - 1, 0.0);
  return root + times_transposed(times(root, scatter.left) * more.asDiagonal(), scatter.left);
}

}  // namespace dissipa
