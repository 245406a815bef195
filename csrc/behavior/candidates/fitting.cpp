#include "behavior/candidates/fitting.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "behavior/experiment/work.hpp"
#include "linalg/decompositions.hpp"
#include "model/realization.hpp"

namespace dissipa {
namespace {

constexpr double kConverged = 0.05;  // In the cost, of which 1 is a parameter's standard deviation.
constexpr double kLeastDamping = 1e-9;
constexpr double kMostDamping = 1e3;

// The equations of the poles' parameters, once the residues follow them.
class Projection {
 public:
  explicit Projection(const Equations& equations) {
    const Index residues = equations.residues;
    const Index rest = equations.gram.rows() - residues;
    root_ = ridged_cholesky(equations.gram.topLeftCorner(residues, residues));
    shared_ = solve_lower(root_, equations.gram.topRightCorner(residues, rest));
    reduced_ = equations.gram.bottomRightCorner(rest, rest);
    if (residues > 0) reduced_ -= transposed_times(shared_, shared_);
    // What is left of a parameter that the residues can mimic is rounding.
    diagonal_ =
        reduced_.diagonal().cwiseMax(1e-12 * equations.gram.diagonal().tail(rest)).head(rest - 1);
  }

  struct Step {
    Vector change;
    double squares;  // The weighted errors' sum of squares that it should leave.
  };
  Step step(double damping) const {
    const Index poles = diagonal_.size();
    Matrix information = reduced_.topLeftCorner(poles, poles);
    information.diagonal().array() += damping * diagonal_.array() + 1e-200;
    const Vector gradient = reduced_.col(poles).head(poles);
    const Vector moves = solve_cholesky(ridged_cholesky(information), gradient);
    const Vector residues =
        solve_upper(Matrix(root_.transpose()), times(shared_, stacked(-moves, Matrix::Ones(1, 1))));
    return {stacked(residues, moves), reduced_(poles, poles) - moves.dot(gradient)};
  }

 private:
  Matrix root_, shared_, reduced_;
  Vector diagonal_;
};

void apply(Candidate& candidate, const Equations& equations, const Vector& step) {
  candidate.plant =
      unpacked(packed(candidate.plant) + packed(change_of(candidate, step)), candidate.order());
  const Matrix back = stacked(-step, Matrix::Ones(1, 1));
  for (std::size_t e = 0; e < candidate.nuisance.size(); ++e)
    candidate.nuisance[e] += times(equations.to_nuisance[e], back);
}

}  // namespace

bool shows_growth(const Lines& lines, Complex pole) {
  constexpr double kWellInside = 4;
  return lines.may_grow() && kWellInside * std::abs(std::log(pole)) < lines.top();
}

bool Fitter::may_go_on() const {
  return work_ / effort_ < std::max(kSearchWork, usual_work(lines_.values(), lines_.inputs(),
                                                            lines_.outputs())) &&
         !interrupted();
}

void Fitter::add_work_of(const std::vector<Fitter>& copies) {
  const double before = work_;
  for (const Fitter& copy : copies) work_ += copy.work_ - before;
}

Candidate Fitter::nothing() const {
  Candidate candidate{static_gain(Matrix::Zero(lines_.outputs(), lines_.inputs())),
                      std::vector<Index>(lines_.inputs(), 0),
                      std::vector<bool>(lines_.inputs(), false)};
  candidate.nuisance.resize(lines_.sheets().size());
  measure(candidate);
  return candidate;
}

Equations Fitter::equations(const Candidate& candidate, Scope scope) {
  work_ += equations_work(lines_.values(), lines_.inputs(), lines_.outputs(), candidate.order());
  return equations_of(lines_, candidate, scope);
}

void Fitter::measure(Candidate& candidate) const {
  candidate.errors = errors_of(lines_, candidate);
  candidate.noise = meter_->measure(candidate.errors);
  candidate.drift_share = drift_share_of(lines_, candidate);
}

// Brings the poles within what the lines can show, and the state into its usual form.
bool Fitter::tidy(Candidate& candidate) const {
  if (!packed(candidate.plant).allFinite()) return false;
  const Index order = candidate.order();
  if (order == 0) return true;
  const double resolution = 1 / real(lines_.longest());
  Schur schur = real_schur(candidate.plant.a);
  const ComplexVector poles = schur_eigenvalues(schur.form);
  Matrix decaying = schur.form;  // With the modes that may grow mirrored, for the Gramian.
  for (Index k = 0; k < order;) {
    const Index size = k + 1 < order && schur.form(k + 1, k) != 0 ? 2 : 1;
    const double radius = std::abs(poles(k));
    // No peak may be narrower than the record resolves, nor than its distance from the lines.
    const bool integrating = std::abs(poles(k) - 1.0) < 1.5 * kSettling * resolution && !stable_;
    const double gap = integrating ? -kSharpest * resolution
                                   : kSharpest * (1 / lines_.resolving(std::arg(poles(k))));
    const double beyond = std::abs(std::arg(poles(k))) - lines_.top();
    const double most = std::exp(-std::max(gap, beyond > 0 ? beyond : -kInfinity));
    const double mirrored = radius > 1 && !integrating ? 1 / radius : radius;
    const double kept = std::min(mirrored, most);
    const bool grows = mirrored < radius && shows_growth(lines_, poles(k));
    if (radius > 0) {
      decaying.block(k, k, size, size) *= kept / radius;
      schur.form.block(k, k, size, size) *= (grows ? 1 / kept : kept) / radius;
    }
    k += size;
  }
  const Matrix c = times(candidate.plant.c, schur.basis);
  const int doublings = static_cast<int>(std::log2(real(lines_.longest()))) + 1;
  const Matrix root =
      ridged_cholesky(gramian(decaying.transpose(), c.transpose(), doublings)).transpose();
  const Matrix inverse = solve_upper(root, identity(order));
  const Matrix into = times_transposed(root, schur.basis);
  Matrix a = times(root, schur.form, inverse);
  for (Index k = 0; k + 1 < order; ++k) {
    a.col(k).tail(order - k - (schur.form(k + 1, k) != 0 ? 2 : 1)).setZero();
  }
  candidate.plant = {a, times(into, candidate.plant.b), times(c, inverse), candidate.plant.d};
  for (Vector& nuisance : candidate.nuisance) {
    if (!lines_.rest() && nuisance.size() > 0)
      nuisance.head(order) = times(into, nuisance.head(order));
  }
  return packed(candidate.plant).allFinite();
}

// Returns the weighted errors' sum of squares.
double Fitter::solve_residues(Candidate& candidate) {
  const Equations linear = equations(candidate, Scope::kResidues);
  const Projection::Step step = Projection(linear).step(0);
  apply(candidate, linear, step.change);
  return step.change.allFinite() ? step.squares : kInfinity;
}

Candidate Fitter::adopted(Candidate candidate) {
  clear_nuisance(lines_, candidate);
  const bool weighted = !candidate.noise.weights.empty();
  if (!weighted) candidate.noise = nothing().noise;
  bool sound = tidy(candidate);
  // Without weights of its own, it finds them in a few rounds.
  for (int round = 0; sound && round < (weighted ? 1 : 3); ++round) {
    sound = solve_residues(candidate) < kInfinity;
    if (sound) measure(candidate);
  }
  if (!sound) candidate.noise.cost = kInfinity;
  return candidate;
}

Candidate Fitter::reweighted(Candidate candidate) {
  candidate.noise = {};
  return adopted(std::move(candidate));
}

Candidate Fitter::carried_over(Candidate candidate, int iterations) {
  return refined(reweighted(std::move(candidate)), iterations);
}

double Fitter::promise(Candidate candidate) {
  constexpr double kCautious = 1e-3;  // A full step promises more than it keeps.
  clear_nuisance(lines_, candidate);
  if (candidate.noise.cost == kInfinity || !tidy(candidate)) return kInfinity;
  const double share = Projection(equations(candidate, Scope::kAll)).step(kCautious).squares /
                       (lines_.values() * real(lines_.outputs()));
  return candidate.noise.cost +
         lines_.values() * real(lines_.outputs()) * std::log(std::max(share, kEpsilon));
}

Candidate Fitter::refined(Candidate candidate, int iterations, double target) {
  double damping = 1e-5;
  for (int iteration = 0; iteration < iterations && candidate.order() > 0 &&
                          candidate.noise.cost < kInfinity && !interrupted();
       ++iteration) {
    const Equations all = equations(candidate, Scope::kAll);
    const Projection projection(all);
    const double squares = all.gram(all.size(), all.size());
    const double before = candidate.noise.cost;
    const double hope = squares - projection.step(kLeastDamping).squares;
    if (!(hope > kConverged)) break;
    // Where the errors fall by much, new weights gain more than the equations know of.
    if (iteration > 0 && hope < squares / 20 && before - 3 * hope > target) break;
    for (bool moved = false; !moved;
         damping = std::max(damping * (moved ? 0.1 : 20), kLeastDamping)) {
      const Projection::Step step = projection.step(damping);
      if (damping > kMostDamping || !(squares - step.squares > kConverged)) return candidate;
      Candidate trial = candidate;
      apply(trial, all, step.change);
      moved = tidy(trial) && solve_residues(trial) < squares;
      if (moved) candidate = std::move(trial);
    }
    measure(candidate);
    const double gained = before - candidate.noise.cost;
    if (gained < kConverged ||
        (iteration >= 3 &&
         candidate.noise.cost - 2 * gained * real(iterations - iteration) > target))
      break;
  }
  return candidate;
}

}  // namespace dissipa
