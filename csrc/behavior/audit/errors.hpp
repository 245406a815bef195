// What a plant leaves unexplained of a record. Witnesses are fitted to these errors and not to the
// outputs, as in model error modelling (Ljung, 1999). If the plant is right they hold nothing of
// the input, so a witness finds nothing, however long the dead time or sharp the resonance.
#pragma once

#include <vector>

#include "model/system.hpp"

namespace dissipa::audit {

// A plant behind the dead time of each input, in the source's scaled units.
struct Suspect {
  System system;
  std::vector<Index> delays;
};

// Its answer within the same sample.
Matrix feedthrough_of(const Suspect& plant);

// From the delayed inputs and the outputs to the errors M (y - G u). M is the identity, unless G
// has modes that last over so many samples. A weak observer then holds it on course.
System error_filter(const System& plant, Index samples);

// The level about which an experiment with these first frames moves: that before its first move if
// it starts at rest, and else their mean.
Vector level_of(const Matrix& frames, Index inputs, bool rest);

// Runs an error filter over one experiment, from rest.
class ErrorStream {
 public:
  ErrorStream(const System& filter, const std::vector<Index>& delays);

  // The errors at the next frames: one a column, inputs first.
  Matrix next(const Matrix& frames);

 private:
  const System& filter_;
  const std::vector<Index>& delays_;
  Matrix waiting_;  // The inputs that are still within the longest dead time.
  Vector state_;
};

}  // namespace dissipa::audit
