#include "behavior/audit/errors.hpp"

#include "base/interrupt.hpp"
#include "behavior/experiment/trials.hpp"
#include "linalg/decompositions.hpp"
#include "model/sizes.hpp"

namespace dissipa::audit {
namespace {

// The Kalman gain for unit noise on the outputs and a faint one on the inputs, by the doubling
// algorithm (Anderson and Moore, 1979, section 6.7). It acts only where the plant's gain is so
// large that a simulation would drift away.
Matrix weak_observer(const System& plant) {
  constexpr double kInputNoise = 1e-2;
  constexpr int kMostDoublings = 40;
  constexpr double kForgotten = 1e-6;
  Matrix a = plant.a.transpose();
  Matrix g = transposed_times(plant.c, plant.c);
  Matrix h = kInputNoise * kInputNoise * times_transposed(plant.b, plant.b);
  for (int k = 0; k < kMostDoublings && largest(a) > kForgotten && !interrupted(); ++k) {
    const Matrix w = solve(identity(plant.order()) + times(g, h), identity(plant.order()));
    const Matrix wa = times(w, a);
    g += times_transposed(times(a, w, g), a);
    h += transposed_times(a, times(h, wa));
    a = times(a, wa);
  }
  const Matrix seen = times(plant.c, h);
  return times_transposed(plant.a,
                          solve(identity(plant.outputs()) + times_transposed(seen, plant.c), seen));
}

}  // namespace

Matrix feedthrough_of(const Suspect& plant) {
  Matrix feedthrough = plant.system.d;
  for (Index j = 0; j < feedthrough.cols(); ++j) {
    if (plant.delays[j] > 0) feedthrough.col(j).setZero();
  }
  return feedthrough;
}

System error_filter(const System& given, Index samples) {
  constexpr double kDecays = 10;  // Time constants within the record, of a mode that does not last.
  const System plant = with_scaled_states(given, real(samples));
  const Matrix gain = spectral_radius(plant.a) < 1 - kDecays / real(samples)
                          ? Matrix::Zero(plant.order(), plant.outputs())
                          : weak_observer(plant);
  return {plant.a - times(gain, plant.c), side_by_side(plant.b - times(gain, plant.d), gain),
          -plant.c, side_by_side(-plant.d, identity(plant.outputs()))};
}

Vector level_of(const Matrix& frames, Index inputs, bool rest) {
  if (!rest || frames.cols() <= 2)
    return frames.leftCols(rest ? 1 : frames.cols()).rowwise().mean();
  return frames.leftCols(dwell_of({frames.topRows(inputs).transpose(), {}, {}})).rowwise().mean();
}

ErrorStream::ErrorStream(const System& filter, const std::vector<Index>& delays)
    : filter_(filter),
      delays_(delays),
      waiting_(Matrix::Zero(static_cast<Index>(delays.size()), longest_of(delays))),
      state_(Vector::Zero(filter.order())) {}

Matrix ErrorStream::next(const Matrix& frames) {
  const Matrix inputs = side_by_side(waiting_, frames.topRows(waiting_.rows()));
  Matrix delayed = frames;
  for (Index j = 0; j < waiting_.rows(); ++j)
    delayed.row(j) = inputs.row(j).segment(waiting_.cols() - delays_[j], frames.cols());
  waiting_ = inputs.rightCols(waiting_.cols());
  return simulate_in_blocks(filter_, delayed, state_);
}

}  // namespace dissipa::audit
