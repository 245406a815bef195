// Maximum likelihood for a fixed structure, and the uncertainty that is left.
#pragma once

#include "behavior/prediction_error/residuals.hpp"

namespace dissipa {

struct Refinement {
  int iterations = 40;
  double tolerance = 0.05;        // In the cost, of which 1 is a parameter's standard deviation.
  double target = kInfinity;      // Give up when the score cannot plausibly fall below this.
  double work_limit = kInfinity;  // No iteration but the first starts once `work` is past it.
  // Give up without trying a step that promises too little. With many samples the cost is
  // quadratic.
  bool hasty = false;
  bool keep_stable = false;  // Refuse steps that make the plant unstable.
};

// In the cost: to rank structures, and for the answer.
constexpr double kRoughly = 0.1;
constexpr double kFinely = 0.01;
// A large model creeps on along directions that no figure depends on, so it is stopped sooner.
double tolerance_for(const Innovations& model, double base);

// Levenberg-Marquardt. Adds the floating-point operations that it took to `work`.
Fit refine(Fit fit, const Pieces& pieces, const Refinement& settings, double& work);

// Independent errors of one standard deviation in packed(model.plant), from the information of the
// pieces and that of the `prior`, which may be empty. They are widened to the scatter between the
// pieces' runs.
std::vector<Matrix> plant_deviations(const Innovations& model, const Pieces& pieces,
                                     const Matrix& prior);

// The floating-point operations of one measurement.
double measuring_work(const Innovations& model, const Pieces& pieces);

}  // namespace dissipa
