// The errors of a candidate, and their Gauss-Newton equations.
//
// The parameters are b, the free columns of d, and then l and t in a += l c, c += t c. With (a, c)
// observable these reach every nearby plant, and stay regular where poles coincide. Transients and
// tones are eliminated sheet by sheet.
#pragma once

#include "behavior/candidates/candidate.hpp"

namespace dissipa {

enum class Scope : std::uint8_t {
  kResidues,  // Only b and d, in which the errors are linear.
  kAll,
  kAllWithJacobian,
};

struct Equations {
  Index residues = 0;  // The number of parameters in b and d.
  // With j the weighted Jacobian and e the weighted errors: [j e]' [j e], in all and by sheet.
  Matrix gram;
  std::vector<Matrix> by_sheet;
  // For each sheet: from [-step; 1] to the best change of its nuisance.
  std::vector<Matrix> to_nuisance;
  // For each sheet, if asked for: [j e], output under output, real and imaginary parts in turn.
  std::vector<Matrix> jacobians;

  Index size() const { return gram.rows() - 1; }
};

// The length of a measured sheet's nuisance.
Index nuisance_size(const Lines& lines, const Candidate& candidate);
// Gives each sheet a nuisance of zeros that suits the candidate's structure.
void clear_nuisance(const Lines& lines, Candidate& candidate);

Errors errors_of(const Lines& lines, const Candidate& candidate);
// Under the candidate's own weights.
Equations equations_of(const Lines& lines, const Candidate& candidate, Scope scope);

// The same plant with the transients and tones that suit these lines, and the errors that are left.
// They keep its weights.
Candidate with_best_nuisance(const Lines& lines, Candidate candidate);

// How far the drift goes, over an output's range, where that is most.
double drift_share_of(const Lines& lines, const Candidate& candidate);

// The errors of each trial in time, one column an output, with those above the lines' top too.
// They start after the lines' lead.
std::vector<Matrix> errors_in_time(const Lines& lines, const Candidate& candidate);

// What a step, of either scope, adds to the plant.
System change_of(const Candidate& candidate, const Vector& step);

}  // namespace dissipa
