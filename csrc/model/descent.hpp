// BFGS with a weak Wolfe line search, which also works on functions with kinks (Lewis and
// Overton, 2013).
#pragma once

#include <functional>

#include "linalg/matrix.hpp"

namespace dissipa {

struct Sloped {
  double value = kInfinity;  // Infinite where the point is not allowed.
  Vector gradient{};
};

// The gradient is needed only if the value is below the second argument.
using Objective = std::function<Sloped(const Vector& point, double ceiling)>;

struct Iterate {
  Vector point;
  double value = kInfinity;
};

// Stops early at a value of `enough` or less.
Iterate descend(const Objective& objective, const Vector& start, const Vector& units,
                int iterations, double enough);

}  // namespace dissipa
