#include "record/frames.hpp"

#include <algorithm>

namespace dissipa {
namespace {

constexpr Index kJoinedFrames = 16;

}  // namespace

Vector channel_sums(const View& frames) {
  const Eigen::Map<const Matrix> most(frames.data(), kJoinedFrames * frames.rows(),
                                      frames.cols() / kJoinedFrames);
  Vector sums = times(most, Vector::Ones(most.cols()));
  const Eigen::Map<const Vector> rest(frames.data() + most.size(), frames.size() - most.size());
  sums.head(rest.size()) += rest;
  return sums.reshaped(frames.rows(), kJoinedFrames).rowwise().sum();
}

void shift_and_scale(Matrix& frames, const Vector& offsets, const Vector& factors) {
  const Eigen::ArrayXd shifts = offsets.replicate(kJoinedFrames, 1);
  const Eigen::ArrayXd gains = factors.replicate(kJoinedFrames, 1);
  for (Index first = 0; first < frames.size(); first += shifts.size()) {
    Eigen::Map<Eigen::ArrayXd> some(frames.data() + first,
                                    std::min(shifts.size(), frames.size() - first));
    some = (some - shifts.head(some.size())) * gains.head(some.size());
  }
}

}  // namespace dissipa
