// What the two ways to a measured response share: the signals, and ratios of their lines.
#pragma once

#include <functional>
#include <optional>

#include "behavior/evidence/measured_response.hpp"

namespace dissipa::measured {

// A line with less than this share of the input's usual power is unexcited: down there a real
// actuator's own distortion and noise take over.
constexpr double kLeastPower = 1e-4;

// Each experiment has one column a sample, and as rows the inputs, the outputs and the drives: the
// reference, or else the inputs again. Each row has unit RMS about its mean.
struct Signals {
  Index inputs, outputs, drives, longest;
  std::vector<Matrix> experiments;
  Vector units;  // Of the inputs and outputs.
};

ComplexMatrix transform_rows(const Matrix& frames);

inline ComplexMatrix product(const ComplexMatrix& a, const ComplexMatrix& b) {
  return a.lazyProduct(b);
}

// The matrix that takes targets to their coefficients on some regressors, and the variance of each
// coefficient under unit noise.
struct Estimator {
  ComplexMatrix weights;
  Vector variances;
};

Estimator estimator_of(const ComplexMatrix& regressors);
// By two-stage least squares.
Estimator estimator_of(const ComplexMatrix& regressors, const ComplexMatrix& instruments);

// Whether the first `inputs` regressors each have this power, apart from all the others.
bool informed(const Estimator& estimator, Index inputs, double power);

// Calls line_at(0) to line_at(longest / 2), and keeps the lines that it returns.
std::vector<MeasuredLine> gather(const Signals& signals,
                                 const std::function<std::optional<MeasuredLine>(Index)>& line_at);

// Of experiments from rest. None unless their inputs settle.
std::vector<MeasuredLine> transient_response(const Signals& signals);
// Of any record.
std::vector<MeasuredLine> local_response(const Signals& signals);

}  // namespace dissipa::measured
