// The Gauss-Newton equations of a sheet, at a cost a line that is linear in the order.
//
// On the unit circle the basis f = c (z I - a)^-1 obeys f* f = (c + f a)* (c + f a). So for any
// weights g, the sum m of g f* f solves a Stein equation, m - a' m a = r, in which r takes only the
// sums of g and of g f. Each block of the equations is such a sum, with g a product of two signals.
#pragma once

#include "behavior/candidates/sheet_model.hpp"

namespace dissipa {

// Whether this way is quicker than the products of the Jacobian's columns, and accurate.
bool suits_moments(const SheetModel& model);

// The products of [nuisance, parameters, errors], weighted.
Matrix gram_by_moments(const SheetModel& model);

}  // namespace dissipa
