// Tests strict dissipativity from rest in O(log horizon) steps.
//
// The Cholesky test of the block-banded LMI is a Riccati recursion, and segments of it compose. A
// segment is a triple (a, g, h): its transition, the states that it can reach cheaply, and the
// least supply that it can draw from a state. Segment 1 and then segment 2 is dissipative exactly
// when both are and I + f' h2 f > 0, where g1 = f f'. With e = (I + g1 h2)^-1,
//
//     a = a2 e a1,    g = g2 + a2 e g1 a2',    h = h1 + a1' h2 e a1.
#pragma once

#include <cstdint>

#include "dissipativity/level_search.hpp"
#include "dissipativity/supply.hpp"

namespace dissipa {

class Doubling {
 public:
  explicit Doubling(Stage stage);

  // Whether the total supply exceeds level * w'w for every w. Needs a horizon of 2 or more.
  // The slack is the least eigenvalue of I + f' h f between the horizon's two halves, if both hold.
  Outcome test(double level, std::uint64_t horizon);

 private:
  struct Segment {
    Matrix a, g, h;
  };

  bool start(double level);  // False if a single sample fails already.
  Index couple(const Segment& first, const Segment& second);
  bool join(const Segment& first, const Segment& second, Segment& both);

  Stage stage_;
  Segment single_, current_, next_;
  Matrix root_, coupling_, left_, right_, product_,
      transposed_;  // Workspace: steps allocate nothing.
  Vector remaining_;
};

}  // namespace dissipa
