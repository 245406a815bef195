// What fitting a record's lines costs, in floating-point operations. Counting them rather than
// seconds keeps every answer the same on every machine.
#pragma once

#include "linalg/matrix.hpp"

namespace dissipa {

// The most that one search gets, unless the record is so long that a usual one takes more.
constexpr double kSearchWork = 3e10;

// One set of equations for all parameters of a plant, from this many values of each output.
inline double equations_work(double values, Index inputs, Index outputs, Index order) {
  constexpr double kOverhead = 12;  // The basis and the weights cost as much as so many columns.
  const double width = real(order * (inputs + outputs + 1)) + kOverhead;
  return values * real(outputs) * width * width;
}

inline double usual_work(double values, Index inputs, Index outputs) {
  constexpr double kSets = 150;
  constexpr Index kMiddlingOrder = 8;
  return kSets * equations_work(values, inputs, outputs, kMiddlingOrder);
}

}  // namespace dissipa
