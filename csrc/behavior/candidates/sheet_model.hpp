// One sheet under one candidate: its signals, responses and errors, some lines at a time.
//
// Real matrices hold complex signals as the kernels' runs, so that real coefficients act through
// the fast products. A column has one run, or one for each output.
#pragma once

#include <functional>
#include <optional>

#include "behavior/candidates/equations.hpp"
#include "linalg/scratch.hpp"

namespace dissipa {

// From a run to real and imaginary parts in turn.
void join_into(double* pairs, const double* run, Index count);

struct Chunk {
  Index first, count;
  Scratch& scratch;
  Borrowed signals;  // A run for each input, then z.
  Borrowed shapes;   // A run for each shape of each tone.
  Borrowed basis;    // c (z I - a)^-1
  Borrowed states;   // For each output, a run of the part that passes through the state.
  Borrowed errors;   // Likewise.

  const double* z() const { return signals.rightCols(1).data(); }
  // Sets `size` values to those of `from` times the run `factor`, or adds that to them.
  void modulate(double* to, const double* from, Index size, const double* factor,
                bool add = false) const;
};

class SheetModel {
 public:
  // Without a scope it gives only errors.
  SheetModel(const Lines& lines, const Candidate& candidate, Index index,
             std::optional<Scope> scope);

  const Candidate& candidate() const { return candidate_; }
  const Sheet& sheet() const { return sheet_; }
  const Matrix& weights() const { return candidate_.noise.weights[index_]; }
  bool with_poles() const { return with_poles_; }
  Index nuisance() const { return nuisance_.size(); }
  Index shapes() const { return shapes_; }
  // From rest the transient is not free, but follows from the input. It is f b, for a polynomial f
  // in a. Since that commutes with (z I - a)^-1, its part in the Jacobian takes only c f. These are
  // c f for each input, then for each output; none unless from rest.
  const std::vector<Matrix>& ends() const { return ends_; }

  // The Jacobian's columns, nuisance first. Each call of `to_states(signal)` stands for that signal
  // times the basis, and `to_output(i, signal)` for the signal on one output.
  struct Signal {
    enum Kind : std::uint8_t { kInput, kZ, kState, kShape } kind;
    Index index;
  };
  void each_column(const std::function<void(Signal)>& to_states,
                   const std::function<void(Index, Signal)>& to_output) const;
  const Matrix& end_of(Signal signal) const {
    return ends_[signal.index + (signal.kind == Signal::kState ? plant_.inputs() : 0)];
  }

  Index tasks() const;  // Shares of the lines that are worth a thread each.
  void each_chunk(Index task, const std::function<void(Chunk&)>& use) const;
  // basis = c (z I - a)^-1, for any c.
  void fill_basis(const Chunk& chunk, const Matrix& c, Borrowed& basis) const;

 private:
  Chunk at(Index first, Index count, Scratch& scratch) const;
  void follow_from_rest(bool with_ends);

  const Candidate& candidate_;
  const System& plant_;
  const Sheet& sheet_;
  Index index_;
  bool free_start_, with_poles_;
  const Vector& nuisance_;
  Matrix drives_;  // [b, t]
  std::vector<const Lines::Input*> inputs_;
  std::vector<const ComplexMatrix*> tones_;
  Index shapes_ = 0;
  std::vector<Matrix> ends_;
};

}  // namespace dissipa
