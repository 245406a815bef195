// The depth of the Hankel matrix, and whether the record is exact at it.
#include <algorithm>

#include "base/interrupt.hpp"
#include "behavior/estimate.hpp"
#include "behavior/experiment/excitation.hpp"
#include "behavior/experiment/regression.hpp"

namespace dissipa {
namespace {

double input_rounding(const Source& source) {
  return std::max(1e-9, 100 * source.rounding(0, source.inputs()));
}

// After a late step, the first samples of a deep window never see the input move.
bool sees_the_input(Source& source, Index depth) {
  return exciting_depth(source.summary(depth), source.scales(), input_rounding(source)) >=
         std::min<Index>(3, depth);
}

// The depth that a noisy record asks for after `depth`; the same once that is deep enough.
Index next_noisy_depth(Source& source, Index depth) {
  const Index deepest = source.deepest(kNoisySurplus);
  if (depth >= deepest) return depth;
  if (depth < kLeastNoisyDepth) return std::min(kLeastNoisyDepth, deepest);
  const Regression regression = regress(source.summary(depth), source.scales());
  Index wanted = 3 * regression.past > 2 * depth && depth * source.channels() <= kMaxWindow / 4
                     ? 2 * depth
                     : depth;
  if (source.record() != nullptr) {
    const Index lag =
        unexplained_lag(regression, source.pieces(2 * kLongestPiece), source.inputs(), deepest);
    if (lag >= depth - 8)
      wanted = std::max({wanted, lag + kLeastNoisyDepth / 2, depth + depth / 2});
  }
  return std::min(wanted, deepest);
}

// Whether every output follows from the inputs and the past, to the noise that counts as none.
bool free_of_noise(Source& source, Index depth) {
  const Summary& summary = source.summary(depth);
  const Matrix factor =
      summary.factor(summary.columns(0, source.channels(), depth), source.scales());
  return factor.diagonal().tail(source.outputs()).maxCoeff() <=
         std::max(1e-9, 100 * source.rounding(0, source.channels()));
}

}  // namespace

// Deepens the window until an exact behavior settles, or until noise needs no deeper one.
Deepening deepen(Source& source, const PlantOptions& options) {
  const ProgressStage stage(0, 0.1, "summarising the record");
  const bool fixed = options.depth > 0;
  Index deepest = fixed ? options.depth : source.deepest(1);
  Index depth =
      fixed ? deepest
            : std::min(deepest, std::max(kFirstDepth, 2 * options.order / source.outputs() + 2));
  ExactAttempt best;
  int stalls = 0;
  bool starved = false;
  bool deep_enough = false;  // For noise.
  Index excitation = 0;
  const auto refused = [&](Error error) {
    return Deepening{{}, std::move(error), depth, excitation, starved};
  };
  while (!interrupted()) {
    const Summary& summary = source.summary(depth);
    const double tolerance = input_rounding(source);
    excitation = exciting_depth(summary, source.scales(), tolerance);
    if (excitation < std::min<Index>(3, depth)) {
      return refused(too_little_excitation(summary, source.scales(), excitation));
    }
    // The fundamental lemma asks for excitation beyond the window, by the order. Where the
    // excitation is seen to end, half of it is therefore the deepest window that can be trusted.
    starved = excitation < summary.depth;
    const Index usable = starved ? std::min(depth, excitation / 2) : depth;
    ExactAttempt attempt = attempt_exact(source, usable, options.order);
    if (starved) best = {};
    if (attempt.estimate && !starved) {
      const Index needed = std::min(
          depth + attempt.estimate->model.plant.order() / source.inputs() + 1, source.deepest(1));
      if (needed > depth && attempt.misfit < 1e-6 &&
          exciting_depth(source.summary(needed), source.scales(), tolerance) < needed) {
        depth = needed;
        continue;
      }
    }
    const bool promising = attempt.estimate.has_value();
    stalls = promising && attempt.misfit > best.misfit / 2 ? stalls + 1 : 0;
    if (attempt.misfit < best.misfit || attempt.enough) best = std::move(attempt);
    if (best.enough || depth >= deepest || starved ||
        (stalls >= 1 && source.record() != nullptr && counts_as_exact(source, best)) || stalls >= 3)
      break;
    const Index next = promising || depth < kLeastNoisyDepth ||
                               source.deepest(kNoisySurplus) < 4 * kLeastNoisyDepth
                           ? 2 * depth
                           : next_noisy_depth(source, depth);
    deep_enough = next == depth;
    if (deep_enough || !sees_the_input(source, std::min(next, deepest))) break;
    depth = std::min(next, deepest);
  }
  if (interrupted()) return refused(interruption());
  // A plant of very high order has modes too faint for the deepest window. They are not noise.
  const bool at_limit = depth == std::min(kMaxDepth, kMaxWindow / source.channels());
  if (counts_as_exact(source, best) || (at_limit && best.misfit <= 1e-6))
    return {std::move(best.estimate), {}, depth, excitation, starved};
  // Many plants then fit the record perfectly, and no misfit would show that the choice is wrong.
  if (starved &&
      free_of_noise(source, std::min(std::max(2 * depth, kLeastNoisyDepth), source.deepest(1)))) {
    return refused(too_little_excitation(source.summary(depth), source.scales(), excitation));
  }

  if (!fixed) {
    const Index least =
        std::max<Index>(2, std::max<Index>(options.order, 0) / source.outputs() + 2);
    if (source.deepest(kNoisySurplus) < least) {
      return refused(data_error(
          "The record is too short: no plant of the orders that %td samples can show explains it "
          "exactly, and an estimate from noisy data needs at least %td. Record more samples.",
          source.samples(),
          static_cast<Index>(real(least) * (kNoisySurplus * real(source.channels()) + 1)) + 1));
    }
    depth = std::min(depth, source.deepest(kNoisySurplus));
    for (Index next = 0; !deep_enough && (next = next_noisy_depth(source, depth)) > depth &&
                         sees_the_input(source, next) && !interrupted();)
      depth = next;
  }
  return {{}, {}, depth, excitation, starved};
}

}  // namespace dissipa
