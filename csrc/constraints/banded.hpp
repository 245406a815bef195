// The banded form of the constraints, and an orthonormal basis of its nullspace.
//
// The horizon is cut into blocks of about as many samples as there are states. A block's unknowns
// are the state at its start and then w and z of each sample; its equations give each z and the
// next block's state. The first state is set to zero. This has about as few nonzeros as the
// Toeplitz matrix of a kernel representation, and stays accurate where a polynomial's coefficients
// no longer fix its roots.
#pragma once

#include "constraints/sparse.hpp"
#include "loop/network.hpp"

namespace dissipa {

class Banded {
 public:
  // Refuses a horizon that is infinite, or too long for the limit on stored values.
  static Result<Banded> of(const Network& network, double horizon);

  Index columns() const { return blocks() * order() + horizon_ * channels(); }
  Index nullity() const { return horizon_ * system_.inputs(); }
  Constraints constraints() const;

 private:
  friend class Nullspace;
  Banded() = default;

  Index order() const { return system_.order(); }
  Index channels() const { return system_.inputs() + system_.outputs(); }
  Index blocks() const { return (horizon_ + span_ - 1) / span_; }
  Index first_column(Index block) const { return block * (order() + span_ * channels()); }
  // From [state; each w] to [w and z of each sample; the next state]. The last block has no next.
  Matrix transition(bool last) const;

  System system_;
  Index horizon_ = 0, span_ = 0;
};

// Built block by block. At each block's end the trajectories so far have orthonormal coordinates,
// rotated so that only `order` of them move the state; the others are finished basis vectors. All
// factors have orthonormal columns, so nothing grows even if the system does.
class Nullspace {
 public:
  explicit Nullspace(const Banded& banded);

  Index rows() const { return banded_.columns(); }
  Index columns() const { return banded_.nullity(); }
  Matrix times_basis(const View& coordinates) const;
  Matrix times_transposed_basis(const View& vectors) const;

 private:
  // Rows: the coordinates carried in, then the block's signals and the next state.
  // Columns: the coordinates carried on, then the finished ones.
  struct Factor {
    Matrix basis;
    Index carried_in, carried_on;
  };
  Banded banded_;
  std::vector<Factor> factors_;
};

}  // namespace dissipa
