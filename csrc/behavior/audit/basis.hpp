// The filters through which a regression sees the past: some plain delays, and behind them a chain
// of all-pass sections with ever slower poles (the Takenaka-Malmquist basis; Ninness and
// Gustafsson, 1997). Forty of them reach from one sample to half of the record, with a
// resolution that is the same in each octave.
#pragma once

#include "linalg/matrix.hpp"

namespace dissipa::audit {

struct Basis {
  Index delays = 0;
  Vector poles;  // Of the sections behind the delays; ascending.
  // The first functions, which die out early in an experiment. Only these may filter what the
  // regression predicts, since slower ones bias it (Nickell, 1981).
  Index quick = 0;

  Index size() const { return delays + poles.size(); }
  // 1 for the present sample, and then the response of each function.
  ComplexVector at(double frequency) const;
};

// The sum over k of basis[k] times the k-th group of `width` columns.
ComplexMatrix combined(const View& groups, const Complex* basis, Index width);

// For a record of so many samples, in experiments of up to `longest`.
Basis basis_for(Index samples, Index longest, Index channels);

// Passes several signals through a basis, from rest.
class FilterBank {
 public:
  FilterBank(const Basis& basis, Index channels);

  void reset() { outputs_.setZero(); }
  // Takes the present sample of each channel.
  void push(const double* sample);
  // One row a channel: the present sample, and then the output of each function.
  const Matrix& outputs() const { return outputs_; }

 private:
  const Basis& basis_;
  Matrix outputs_;
  Vector passing_;
};

}  // namespace dissipa::audit
