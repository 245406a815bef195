#include "behavior/audit/clipping.hpp"

#include <algorithm>
#include <cmath>

#include "behavior/audit/products.hpp"
#include "behavior/audit/thresholds.hpp"
#include "behavior/experiment/trials.hpp"
#include "linalg/decompositions.hpp"
#include "model/sizes.hpp"

namespace dissipa::audit {
namespace {

constexpr Index kLimits = 6;  // On each side of the mean, half an octave apart.
constexpr Index kClippingSamples = 8192;

Vector limits_of(const Vector& command) {
  const Eigen::ArrayXd shares =
      Eigen::ArrayXd::LinSpaced(kLimits, -0.5, -0.5 * kLimits).unaryExpr([](double octaves) {
        return std::exp2(octaves);
      });
  const double mean = command.mean();
  return stacked(Vector(mean + shares * (command.minCoeff() - mean)),
                 Vector(mean + shares * (command.maxCoeff() - mean)));
}

// The factor of the plant's responses to each excess and, last, of its errors, less all that a
// linear witness explains of them.
std::pair<Matrix, double> unexplained_parts(const Matrix& frames, const Vector& limits,
                                            const Suspect& plant, const System& filter, Index input,
                                            bool rest) {
  const Index inputs = plant.system.inputs();
  Index output = 0;
  response_sizes(plant.system, real(frames.cols())).col(input).maxCoeff(&output);
  Matrix signals(inputs + 1 + limits.size(), frames.cols());
  signals.topRows(inputs) = frames.topRows(inputs);
  signals.row(inputs) = ErrorStream(filter, plant.delays).next(frames).row(output);
  const System path{filter.a, filter.b.col(input), filter.c.row(output),
                    filter.d.block(output, input, 1, 1)};
  const std::vector<Index> delay{plant.delays[input]};
  for (Index k = 0; k < limits.size(); ++k) {
    Matrix beyond = frames.row(input).array() - limits(k);
    beyond = k < kLimits ? beyond.cwiseMin(0).eval() : beyond.cwiseMax(0);
    signals.row(inputs + 1 + k) = ErrorStream(path, delay).next(beyond.array() - beyond(0));
  }
  ProductSums sums(basis_for(frames.cols(), frames.cols(), inputs + 1), inputs + 1, limits.size(),
                   1);
  sums.start(rest, longest_of(plant.delays), filter);
  sums.add(signals);
  const Products products = sums.finish();
  std::vector<Index> chosen = products.columns({0, inputs}, 1, products.basis.size());
  for (const Index column : products.columns({inputs, 1}, 1, products.basis.quick))
    chosen.push_back(column);
  for (Index k = limits.size(); k > 0; --k) chosen.push_back(products.gram.rows() - k);
  chosen.push_back(inputs);
  return {products.root(chosen).bottomRightCorner(limits.size() + 1, limits.size() + 1),
          products.freedom - static_cast<double>(chosen.size())};
}

}  // namespace

double lost_to_clipping(const Source& source, const Suspect& plant, const System& filter,
                        Index input, bool rest) {
  const Record& record = *source.record();
  const Stretch part = record.liveliest(record.stretches(kClippingSamples), 1).front();
  rest = rest && part.start == 0;
  Matrix frames = record.read(part);
  frames.array().colwise() /= source.scales().array();
  frames.colwise() -= level_of(frames, record.inputs(), rest);
  const Vector command = frames.row(input);
  // A signal that dwells at its extremes has been clipped already, or has few levels.
  constexpr double kSeldom = 0.1;
  const Index extreme =
      (command.array() == command.maxCoeff() || command.array() == command.minCoeff()).count();
  if (real(extreme) > kSeldom * real(command.size())) return 1;
  const Vector limits = limits_of(command);
  const auto [root, freedom] = unexplained_parts(frames, limits, plant, filter, input, rest);
  const Matrix squares = times_transposed(root, root);
  const Index last = limits.size();

  double evidence_for = kClippingEvidence;
  Vector passed = command;
  for (Index low = 0; low < kLimits; ++low) {
    for (Index high = kLimits; high < last; ++high) {
      const std::vector<Index> pair{low, high};
      const Vector across = squares.col(last)(pair);
      const Vector lost = solve(squares(pair, pair), across);
      const double gain = -freedom * std::log1p(-lost.dot(across) / squares(last, last));
      if (!(gain > evidence_for && lost.maxCoeff() > kClippedShare &&
            lost.minCoeff() > -kClippedShare))
        continue;
      evidence_for = gain;
      passed = command.cwiseMax(lost(0) > kClippedShare ? limits(low) : -kInfinity)
                   .cwiseMin(lost(1) > kClippedShare ? limits(high) : kInfinity);
    }
  }
  return passed == command ? 1 : differences_of(command).norm() / differences_of(passed).norm();
}

}  // namespace dissipa::audit
