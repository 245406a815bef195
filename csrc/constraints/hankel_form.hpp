// The constraints as the paper prints them: over (g, w, z), from the raw record.
#pragma once

#include "constraints/sparse.hpp"
#include "loop/network.hpp"
#include "record/record.hpp"

namespace dissipa {

// `records[source]` is the exact record of each data plant in the network. Every plant has a g of
// its own. Beside the paper's rest constraints on w and z, there are the same on u and y.
Result<Constraints> hankel_constraints(const Network& network, const std::vector<Record>& records,
                                       double horizon);

// An orthonormal basis of a dense matrix's nullspace, whose dimension is known.
Result<Matrix> dense_nullspace(Matrix b, Index nullity);

}  // namespace dissipa
