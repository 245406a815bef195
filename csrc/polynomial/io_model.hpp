// Polynomial input-output models: d(q) y = n(q) u.
#pragma once

#include <vector>

#include "model/system.hpp"

namespace dissipa {

// Coefficients in ascending powers, all of one size.
using Polynomial = std::vector<Matrix>;

struct IoModel {
  Polynomial d, n;  // Of equal length. Coefficients above a row's degree are exactly zero.
};

// The left-coprime, row-reduced form of a system's transfer matrix.
Result<IoModel> io_model_of(const System& system);

}  // namespace dissipa
