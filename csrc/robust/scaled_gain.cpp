#include "robust/scaled_gain.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/random.hpp"
#include "dissipativity/level_set.hpp"
#include "dissipativity/measures.hpp"
#include "linalg/real_form.hpp"
#include "model/descent.hpp"

namespace dissipa {
namespace {

ComplexMatrix under_scales(const ComplexMatrix& response, const Vector& logarithms) {
  const Vector scales = logarithms.array().exp();
  return scales.asDiagonal() * response * scales.cwiseInverse().asDiagonal();
}

// The least Frobenius norm (Osborne, 1960). With two channels that is the least gain too.
ComplexMatrix evened(ComplexMatrix response) {
  constexpr int kSweeps = 12;
  constexpr double kLargestStep = 1e6;  // A triangular response has no best scaling.
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (Index k = 0; k < response.rows(); ++k) {
      const Complex own = std::exchange(response(k, k), 0);
      const double ratio = response.col(k).stableNorm() / response.row(k).stableNorm();
      const double scale =
          std::isnan(ratio) ? 1 : std::clamp(std::sqrt(ratio), 1 / kLargestStep, kLargestStep);
      response.row(k) *= scale;
      response.col(k) /= scale;
      response(k, k) = own;
    }
  }
  return response;
}

double least_gain_of(const ComplexMatrix& response) {
  const ComplexMatrix even = evened(response);
  const Index size = even.rows();
  if (size <= 2 || !even.allFinite()) return response_gain(even);
  const Objective gain = [&](const Vector& logarithms, double) {
    const Svd parts = svd(real_form(under_scales(even, logarithms)));
    const Vector shift = parts.left.col(0).cwiseAbs2() - parts.right.col(0).cwiseAbs2();
    return Sloped{parts.values(0), parts.values(0) * (shift.head(size) + shift.tail(size))};
  };
  constexpr int kIterations = 40;
  return descend(gain, Vector::Zero(size), Vector::Ones(size), kIterations, 0).value;
}

// Evening alone is quick and errs upwards, so the search is needed only where that is near the
// peak.
Least peak_of(const ClosedLoop& loop, double, double) {
  if (!loop.stable()) return {kInfinity};
  const auto peak = [&](const SteadyFigure& figure) {
    return worst_in_band(loop, {0, kPi}, {figure, true, {}}, kRoughAccuracy);
  };
  const Least rough = peak([](const ComplexMatrix& value) { return response_gain(evened(value)); });
  if (loop.system.inputs() <= 2) return rough;
  const double reached = steady_figure(least_gain_of, loop.system, rough.frequency);
  return peak([&](const ComplexMatrix& value) {
    const double bound = response_gain(evened(value));
    return bound < reached ? bound : least_gain_of(value);
  });
}

}  // namespace

Result<Answer> scaled_gain(const Network& network, double confidence) {
  if (network.inputs() != network.outputs())
    return model_error("A scaling pairs each input with an output. Give a square system.");
  return gain_by(network, peak_of, least_gain_of, confidence);
}

}  // namespace dissipa
