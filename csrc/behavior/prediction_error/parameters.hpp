// Local coordinates around a model. A parameter adds a multiple of one signal to one equation:
//
//     a += L c,   c += T c,   b += B,   d += D,   gain += K,   filter += W.
//
// With (a, c) observable these reach every nearby model, and their sensitivities need the few
// signals [c x; u; r] rather than all states.
#pragma once

#include <vector>

#include "behavior/prediction_error/innovations.hpp"

namespace dissipa {

class Parameters {
 public:
  explicit Parameters(const Innovations& model);

  // Adds signal `signal` to equation `equation`. Equations: the states' updates, then r, then e.
  // Signals: c x, u, r, then the earlier r.
  struct Entry {
    Index equation, signal;
  };
  const std::vector<Entry>& entries() const { return entries_; }
  Index size() const { return static_cast<Index>(entries_.size()); }
  Index of_plant() const { return of_plant_; }  // The plant's come first.

  // The model after a step, of which the part that only changes the state's basis is taken off:
  // it has no effect at first order, and a harmful one at second.
  Innovations stepped(const Vector& step) const;
  // The same change for the plant alone, as [a b; c d].
  Matrix plant_change(const Vector& step) const;

  // What each parameter (a row) does to the real and imaginary parts of the plant's response, at a
  // frequency where c (z I - a)^-1 is `to_output`.
  Matrix response_changes(const ComplexMatrix& to_output) const;

 private:
  Matrix table(const Vector& step) const;
  System change(const Matrix& table, bool with_gain) const;

  const Innovations& model_;
  std::vector<Entry> entries_;
  Index of_plant_ = 0;
};

}  // namespace dissipa
