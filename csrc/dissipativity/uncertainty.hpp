// From a plant's uncertainty to that of a figure of the loop.
//
// A smooth figure moves along its gradient, so it is evaluated at the two models that lie the
// normal quantile away along that direction. This follows a skewed figure, as the plain delta
// method does not. A figure that is a maximum (equal peaks, a flat loop) also moves across its
// gradient, and is biased upwards by it. Fixed draws across the gradient measure that part; they
// are taken at twice the real size, so that peaks which the noise has just separated still compete
// (the numerical delta method of Hong and Li, 2018). The two parts add in squares.
//
// A rival has spent its handicap of the squared quantile, as in a profile likelihood. The interval
// includes its figure, plus and minus the root of what is left in linearised standard deviations.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "dissipativity/least_supply.hpp"
#include "dissipativity/objections.hpp"

namespace dissipa {

// Empty where the data leave it open.
using Verdict = std::optional<bool>;

// Anything with the gradient of a figure at one loop, and much cheaper than the figure.
using Tangent = std::function<double(const System&)>;

// A figure of a system as it stands, to a relative tolerance; NaN where it cannot tell.
using Shortcut = std::function<double(const System&, double tolerance)>;

struct Figure {
  // Of a closed loop, to a relative tolerance.
  std::function<Least(const ClosedLoop&, double tolerance)> of_loop;
  // At a loop with this figure. Optional, and so is what it returns.
  std::function<Tangent(const ClosedLoop&, const Least&)> tangent_at;
  double if_ill_posed;
  bool positive;  // Its errors are relative ones.
  // For the draws around a loop with this figure, and much cheaper than making a ClosedLoop of
  // each. Optional, and so is what it returns.
  std::function<Shortcut(const ClosedLoop&, const Least&)> shortcut_at{};
};

// Many smooth figures of a loop at once, such as a curve's points, and an interval for each.
using Curve = std::function<Vector(const System&)>;
struct Envelope {
  Vector low, high;
};

// Why the record leaves stability open.
enum class Doubt : std::uint8_t {
  kNone,
  kMisleading,
  kContradicted,
  kController,
  kUnexcited,
  kNoise,
  kRival
};

// Where a method takes a loop, it is the network's own, and `estimate` is the figure on it.
class Uncertainty {
 public:
  Uncertainty(const Network& network, double confidence);

  const Network& network() const { return network_; }
  const Objections& objections() const { return objections_; }
  bool any() const { return draws_.size() > 0 || !rivals_.empty() || network_.misleading(); }
  Doubt doubt_of_stability(const ClosedLoop& loop) const;
  Verdict stable(const ClosedLoop& loop) const;
  Interval interval(const Figure& figure, const ClosedLoop& loop, const Least& estimate) const;
  // Linearised, point by point. `estimate` is the curve of the network's own system.
  Envelope envelope(const Curve& curve, const Vector& estimate) const;
  // The linearised standard deviation of a function of the loop, without the rivals.
  double deviation(const Tangent& function) const;
  double quantile() const { return quantile_; }

 private:
  Interval own_interval(const Figure& figure, const ClosedLoop& loop, const Least& least) const;
  Interval rival_interval(const Figure& figure, const RivalNetwork& rival) const;

  const Network& network_;
  double quantile_;
  Matrix draws_;  // One a column, in opposite pairs, with unit covariance.
  std::vector<RivalNetwork> rivals_;
  Objections objections_;
};

// How a function of the loop changes with one standard deviation of each of its errors.
Vector slopes_of(const Network& network, const Tangent& tangent, double here);

// A function of the system's response at this frequency.
double steady_figure(const SteadyFigure& of_response, const System& system, double frequency);

// Whether each pole that is not stable shows only within one of the bands.
bool only_unexcited_poles_diverge(const ClosedLoop& loop, const std::vector<Band>& bands);

// Whether each is an unresolved mode of a plant, and grows too slowly for its record to show that.
bool only_unresolved_poles_diverge(const ClosedLoop& loop, const Network& network);

// Refuses a confidence outside [0.5, 0.9999].
Failure check_confidence(double confidence);

}  // namespace dissipa
