#include "linalg/eigen.hpp"
// Only then the other parts of Eigen.
#include <Eigen/LU>

#include "linalg/decompositions.hpp"

namespace dissipa {

// By substitution, a block at a time. Blocks of one pole are padded with zeros.
Matrix solve_stein(const Matrix& form, Matrix sides) {
  const Index order = form.rows();
  const Index count = sides.rows();
  const auto size_at = [&](Index k) -> Index {
    return k + 1 < order && form(k + 1, k) != 0 ? 2 : 1;
  };
  const auto block_at = [&](Index k) {
    Eigen::Matrix2d block = Eigen::Matrix2d::Zero();
    block.topLeftCorner(size_at(k), size_at(k)) = form.block(k, k, size_at(k), size_at(k));
    return block;
  };
  const Eigen::Map<const Matrix> columns(sides.data(), count * order, order);
  Matrix moved(count * order, 2);  // What is known of x a, in the present columns.
  for (Index column = 0; column < order; column += size_at(column)) {
    const Index width = size_at(column);
    const Eigen::Matrix2d right = block_at(column);
    multiply_into(moved.leftCols(width), columns.leftCols(column),
                  form.block(0, column, column, width));
    for (Index row = 0; row < order; row += size_at(row)) {
      const Index height = size_at(row);
      for (Index j = 0; j < width; ++j) {
        multiply_into(sides.middleCols((column + j) * order + row, height),
                      Eigen::Map<const Matrix>(moved.col(j).data(), count, row + height),
                      form.block(0, row, row + height, height), 1, 1);
      }
      const Eigen::Matrix2d left = block_at(row).transpose();
      Eigen::Matrix4d both;
      both << right(0, 0) * left, right(1, 0) * left, right(0, 1) * left, right(1, 1) * left;
      const Eigen::PartialPivLU<Eigen::Matrix4d> factors(Eigen::Matrix4d::Identity() - both);
      for (Index k = 0; k < count; ++k) {
        const auto each_entry = [&](const auto& use) {
          for (Index j = 0; j < width; ++j) {
            for (Index i = 0; i < height; ++i) use(i, j, sides(k, (column + j) * order + row + i));
          }
        };
        Eigen::Vector4d x = Eigen::Vector4d::Zero();
        each_entry([&](Index i, Index j, double entry) { x(i + 2 * j) = entry; });
        x = factors.solve(x).eval();
        each_entry([&](Index i, Index j, double& entry) {
          entry = x(i + 2 * j);
          moved(k + count * (row + i), j) += x(i) * right(0, j) + x(i + 2) * right(1, j);
        });
      }
    }
  }
  return sides;
}

}  // namespace dissipa
