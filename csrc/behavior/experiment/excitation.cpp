#include "behavior/experiment/excitation.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/decompositions.hpp"

namespace dissipa {

Index exciting_depth(const Summary& summary, const Vector& scales, double tolerance) {
  const Matrix factor = summary.factor(summary.columns(0, summary.inputs, summary.depth), scales);
  Index independent = 0;
  while (independent < factor.rows() && factor(independent, independent) > tolerance) ++independent;
  return independent / summary.inputs;
}

Error too_little_excitation(const Summary& summary, const Vector& scales, Index depth) {
  const Index inputs = summary.inputs;
  const Matrix factor =
      summary.factor(summary.columns(0, inputs, std::min(depth + 1, summary.depth)), scales);
  Index weakest = 0;
  factor.diagonal().tail(inputs).minCoeff(&weakest);
  const Index row = factor.rows() - inputs + weakest;
  if (depth == 0 && factor.row(row).norm() < 1e-6) {
    return data_error(
        "The input in column %td (counted from 0) is constant, so it excites nothing. Record again "
        "with noise, a PRBS or a multisine on it, or leave it out. A step test must include the "
        "samples before the step.",
        weakest);
  }
  if (depth == 0) {
    return data_error(
        "The input in column %td (counted from 0) is proportional to a combination of the others, "
        "so the inputs excite too few independent directions to tell their effects apart. Record "
        "again with independent noise, a PRBS or a multisine on each input.",
        weakest);
  }
  std::string cause;
  if (inputs == 1 && depth == 2 && row == 2) {  // A sine obeys u(t + 2) = 2 cos(w) u(t + 1) - u(t).
    const Vector law =
        solve_upper(factor.topLeftCorner(2, 2).transpose(), factor.row(2).head(2).transpose());
    if (std::abs(law(0) + 1) < 1e-3 && std::abs(law(1)) < 2)
      cause = format(" (one sine at %.3g rad/sample)", std::acos(law(1) / 2));
  }
  return data_error(
      "The input excites only %td independent direction%s%s, too few to pin down the plant's "
      "dynamics. Record again with noise, a PRBS or a multisine with more lines.",
      row, row == 1 ? "" : "s", cause.c_str());
}

}  // namespace dissipa
