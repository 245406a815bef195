// Tests strict dissipativity from rest on the impulse response alone, whatever the order.
//
// In reversed time the supply's form m over the horizon has m - z m z' = g p g', where z shifts by
// a sample, p is the supply's matrix, and the rows of g are an impulse and the response to it. The
// generalized Schur algorithm (Kailath and Sayed, 1995) finds the Cholesky factor of m from g, in a
// time that grows as the square of the horizon. That beats the doubling where dead time makes the
// order high.
#pragma once

#include "dissipativity/level_search.hpp"
#include "dissipativity/supply.hpp"

namespace dissipa {

// Whether a search with this test takes less time than one by doubling.
bool suits_displacement(const System& system, double horizon);

class Displacement {
 public:
  Displacement(const System& system, const Supply& supply, Index horizon);

  // False if the response or its supply is past the range of a double.
  bool finite() const { return terms_.allFinite(); }
  // Whether the total supply exceeds level * w'w for every w.
  Outcome test(double level) const;

 private:
  Index inputs_;
  Matrix weights_;    // p
  Matrix generator_;  // g
  Matrix sizes_;      // The norm of each of its columns, under each input.
  Vector terms_;      // The size of the supply's terms under each input.
};

}  // namespace dissipa
