// A record as the lines of its Fourier transforms. They obey, exactly,
//
//     y(z) = c (z I - a)^-1 (b u(z) + z t) + d u(z) + noise,    t = (x(0) - x(N)) / sqrt(N),
//
// and the noise in different lines is all but independent, whatever its colour (Pintelon and
// Schoukens, System Identification: A Frequency Domain Approach). Line 0 holds the offsets, and is
// left out.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <tuple>

#include "behavior/experiment/trials.hpp"

namespace dissipa {

// The lines of one experiment. A sheet without samples is the response to one input instead. With
// sizes, that was measured. Without, it stands for an assumption: that the response at these
// frequencies, above the excited ones, is no larger than it is below them.
struct Sheet {
  Index samples;
  Vector frequencies;
  ComplexVector z;
  ComplexMatrix y;   // One column an output.
  Index input = 0;   // Of a response.
  Vector weights{};  // Of an assumption: for each output, the inverse of the size that it allows.
  // Of a measured response: what each value's error may be in proportion to, and the least it is.
  Matrix sizes{}, least_errors{};

  bool recorded() const { return samples > 0; }
  bool measured() const { return recorded() || sizes.size() > 0; }
  Index size() const { return z.size(); }
  // The sum of squares of one output's values, or of all; relative to the sizes, if there are any.
  double squares(const ComplexMatrix& values, Index output) const;
  double squares(const ComplexMatrix& values) const;
};

// The dead times of all inputs together: they become states, of which a loop has a limited number.
constexpr Index kLongestDelays = kMaxLoopOrder - 64;

class Lines {
 public:
  // From rest, the input before an experiment is that of its first sample. Otherwise the first
  // `lead` samples serve only as the past of delayed inputs, which a few steps can do without.
  // Lines above `top` are left out.
  Lines(Trials trials, bool rest, Index lead, double top, Index period);
  // Other signals, or another view of them, from the same experiment.
  Lines(const Lines& other, Trials trials, std::optional<double> top = {});
  // A measured response: a sheet for each input, on one ascending grid. It has neither trials nor
  // transients. Unlike a record in open loop, it may come from a plant that grows. With
  // `even_noise`, one law holds for the size of its errors at all frequencies.
  Lines(std::vector<Sheet> response, Index longest_delay, bool may_grow, bool even_noise);

  const Trials& trials() const { return trials_; }
  const std::vector<Sheet>& sheets() const { return sheets_; }  // The trials' come first.
  bool is_response() const { return trials_.empty(); }
  Index measured_sheets() const {
    return is_response() ? channels_ : static_cast<Index>(trials_.size());
  }
  Index inputs() const { return channels_; }
  Index outputs() const { return is_response() ? sheets_[0].y.cols() : trials_[0].y.cols(); }
  bool even_noise() const { return even_noise_; }
  bool may_grow() const { return may_grow_; }
  bool rest() const { return rest_; }
  // Whether the inputs most likely had their first values before the record, at rest or not.
  bool held_before() const { return held_before_; }
  Index lead() const { return lead_; }
  double top() const { return top_; }
  // The samples of the longest experiment, or of a response's slowest period.
  Index longest() const { return longest_; }
  // The samples of an experiment whose lines lie as far apart as these do at this frequency.
  double resolving(double frequency) const;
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
  // Transforms that were asked for. An entry is made once, and never moves.
  template <class Key, class Value>
  struct Cache {
    std::mutex mutex;
    std::map<Key, std::pair<std::mutex, std::optional<Value>>> entries;

    template <class Make>
    const Value& at(const Key& key, const Make& make);
  };

  Lines(Trials trials, bool rest, Index lead, double top, Index period, const Lines* like);
  ComplexVector lines_of(Index sheet, const Vector& signal) const;
  Input delayed_input(Index sheet, Index channel, Index delay) const;
  ComplexMatrix tone(Index sheet, double frequency) const;
  Matrix sizes_below_top() const;
  void assume_no_peak_above_top(const Matrix& sizes);

  Trials trials_;
  Index channels_;  // The inputs.
  bool rest_, held_before_, may_grow_ = false, even_noise_ = false;
  Index longest_delay_ = 0;  // Of a response.
  Index lead_, period_, longest_ = 0;
  double top_, values_ = 0;
  std::vector<Sheet> sheets_;
  mutable Cache<std::tuple<Index, Index, Index>, Input> inputs_;
  // By samples, lines and frequency. Other views of the experiment share them.
  using Tones = Cache<std::tuple<Index, Index, double>, ComplexMatrix>;
  std::shared_ptr<Tones> tones_;
};

// Lines above this frequency hold so little of the outputs that a simulation error hardly sees
// them.
double top_of_output(const Lines& lines);

}  // namespace dissipa
