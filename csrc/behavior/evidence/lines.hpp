// A record as the lines of its Fourier transforms. They obey, exactly,
//
//     y(z) = c (z I - a)^-1 (b u(z) + z t) + d u(z) + noise,    t = (x(0) - x(N)) / sqrt(N),
//
// and the noise in different lines is all but independent, whatever its colour (Pintelon and
// Schoukens, System Identification: A Frequency Domain Approach). Line 0 holds the offsets, and is
// left out.
#pragma once

#include <map>
#include <tuple>

#include "behavior/experiment/trials.hpp"

namespace dissipa {

// The lines of one experiment. A sheet without samples stands for an assumption instead: that the
// response at these frequencies, above the excited ones, is no larger than it is below them.
struct Sheet {
  Index samples;
  Vector frequencies;
  ComplexVector z;
  ComplexMatrix y;   // One column an output.
  Index input = 0;   // Of an assumption: the input that it is about,
  Vector weights{};  // and for each output the inverse of the size that it allows.

  bool measured() const { return samples > 0; }
  Index size() const { return z.size(); }
};

// The dead times of all inputs together: they become states, of which a loop has a limited number.
constexpr Index kLongestDelays = kMaxLoopOrder - 64;

// The highest frequency at which the input has power of its own. Above a sharp end of it, the input
// is leakage, or the plant's reaction on its source.
double top_of_excitation(const Trials& trials, bool rest);

class Lines {
 public:
  // From rest, the input before an experiment is that of its first sample. Otherwise the first
  // `lead` samples serve only as the past of delayed inputs, which a few steps can do without.
  // Lines above `top` are left out.
  Lines(Trials trials, bool rest, Index lead, double top, Index period);
  // Other signals, or another view of them, from the same experiment.
  Lines(const Lines& other, Trials trials);

  const Trials& trials() const { return trials_; }
  const std::vector<Sheet>& sheets() const { return sheets_; }  // The trials' come first.
  Index inputs() const { return trials_[0].u.cols(); }
  Index outputs() const { return trials_[0].y.cols(); }
  bool rest() const { return rest_; }
  // Whether the inputs most likely had their first values before the record, at rest or not.
  bool held_before() const { return held_before_; }
  Index lead() const { return lead_; }
  double top() const { return top_; }
  Index longest() const { return longest_; }
  Index longest_delay() const;
  // The inputs' period, or else the longest experiment: no narrower resonance shows in the lines.
  Index period() const { return period_; }
  // The real numbers in all measured lines of one output.
  double values() const { return values_; }

  struct Input {
    Vector samples;
    ComplexVector lines;
  };
  const Input& input(Index sheet, Index channel, Index delay) const;
  // What a tone near this frequency can add to the lines: a cosine and a sine, each also growing
  // linearly. A frequency of zero gives a straight line alone.
  const ComplexMatrix& disturbance(Index sheet, double frequency) const;
  // The signal that has these lines in a sheet, and no others.
  Vector signal_of(Index sheet, const ComplexVector& lines) const;

 private:
  ComplexVector lines_of(Index sheet, const Vector& signal) const;
  void assume_no_peak_above_top();

  Trials trials_;
  bool rest_, held_before_;
  Index lead_, period_, longest_ = 0;
  double top_, values_ = 0;
  std::vector<Sheet> sheets_;
  mutable std::map<std::tuple<Index, Index, Index>, Input> inputs_;
  mutable std::map<std::pair<Index, double>, ComplexMatrix> disturbances_;
};

// Lines above this frequency hold so little of the outputs that a simulation error hardly sees
// them.
double top_of_output(const Lines& lines);

}  // namespace dissipa
