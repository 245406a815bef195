// Tests of a model's errors, by whichever route it came, and the warnings that they lead to.
#pragma once

#include <memory>

#include "base/note.hpp"
#include "behavior/diagnostics.hpp"
#include "behavior/survivors/outliers.hpp"

namespace dissipa {

// A simulation error below this share of the output is no reason for doubt.
constexpr double kNegligibleMisfit = 0.01;

class Examination {
 public:
  Examination(const Record& record, Index samples);
  ~Examination();
  Examination(const Examination&) = delete;
  Examination& operator=(const Examination&) = delete;

  // With one column a sample of the stretch: the inputs above the predicted outputs, what the
  // prediction leaves, and the same with its colour taken off and a unit covariance.
  void add(const Stretch& stretch, const Matrix& signals, const Matrix& errors,
           const Matrix& whitened);

  // Fills in what the tests found, and adds a warning for each fault. A `robust` estimate is one
  // that has left the outliers out, and does not rely on white errors.
  void report(std::vector<Outlier> outliers, bool robust, const Vector& noise, Diagnostics& found,
              Warnings& warnings) const;

 private:
  struct Tests;
  std::unique_ptr<Tests> tests_;
};

Note change_warning(double growth);
void warn_of_glitches(const std::vector<Outlier>& glitches, Warnings& warnings);
// `sample_time` puts frequencies in Hz too, unless it is zero.
void warn_of_experiment(const Diagnostics& found, double sample_time, Warnings& warnings);

}  // namespace dissipa
