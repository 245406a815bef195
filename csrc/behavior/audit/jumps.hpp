// The feedthrough that a record shows at the jumps of its inputs. A jump comes from outside the
// loop, so this witness is free of the bias by which feedback mimics a feedthrough.
#pragma once

#include <vector>

#include "linalg/matrix.hpp"

namespace dissipa::audit {

class Jumps {
 public:
  Jumps(Index inputs, Index outputs);

  // Consecutive samples, one a column. `ranges` are those of the inputs over the whole record.
  // It returns the samples at which an input has just jumped.
  std::vector<Index> add(const View& inputs, const View& errors, const Vector& ranges);

  // For each input, whether it often stands still or ramps, which a controller's output never does.
  Eigen::ArrayX<bool> held() const { return 3 * straight_.array() > others_; }
  // Whether inputs jump though none is held, as at set-point changes.
  bool from_a_controller() const { return count_ > 0 && !held().any(); }
  // By how much the errors jump with each input, and the deviation of that: outputs x inputs.
  struct Answer {
    Matrix value, deviation;
  };
  Answer answer() const;

 private:
  Index inputs_;
  Matrix at_jumps_;  // The products of the moves of inputs and errors.
  Vector between_;   // The squares of the errors' moves at all other samples.
  double count_ = 0, others_ = 0;
  double weights_ = 0;  // The sum of the inverse squares of the jumps.
  Vector straight_;     // The samples at which each input does not bend.
};

// A spike soon after a jump looks like the plant's answer to it, and no other sample can deny that.
// So it is smoothed over, unless most jumps are followed by one. The jump's own samples stay.
void smooth_lone_spikes(MutableView errors, const std::vector<Index>& jumps);

}  // namespace dissipa::audit
