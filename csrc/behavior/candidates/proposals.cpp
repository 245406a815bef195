#include "behavior/candidates/proposals.hpp"

#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"
#include "base/random.hpp"
#include "behavior/candidates/fitting.hpp"
#include "linalg/fourier.hpp"

namespace dissipa {
namespace {

constexpr double kRateStep = 5;  // A fit finds a real pole from this far away.
constexpr std::size_t kResonances = 3;
constexpr Index kFewestPeriods = 4;  // Of a tone: fewer are a drift.

// The weighted products of errors and inputs, on the lines of the longest experiment or of a
// measured response.
class Correlations {
 public:
  Correlations(const Lines& lines, const Candidate& candidate)
      : spacing_(2 * kPi / real(lines.longest())),
        outputs_(lines.outputs()),
        evenly_(!lines.is_response()) {
    const auto bin = [&](double frequency) { return Index{std::lround(frequency / spacing_)}; };
    places_ =
        lines.is_response()
            ? Vector(lines.sheets()[0].frequencies / spacing_)
            : Vector::NullaryExpr(bin(lines.top()) + 2, [](Index k) { return real(k); }).eval();
    cross_ = ComplexMatrix::Zero(lines.inputs() * outputs_, bins());
    power_ = Matrix::Zero(cross_.rows(), bins());
    for (Index e = 0; e < lines.measured_sheets(); ++e) {
      const Sheet& sheet = lines.sheets()[e];
      for (Index pair = 0; pair < cross_.rows(); ++pair) {
        const Index j = pair / outputs_;
        const ComplexVector& u = lines.input(e, j, candidate.delays[j]).lines;
        const bool own_bins = !sheet.recorded() || sheet.samples == lines.longest();
        for (Index k = 0; k < sheet.size(); ++k) {
          const double weight = std::pow(candidate.noise.weights[e](k, pair % outputs_), 2);
          const Index at =
              std::min(own_bins ? k + (evenly_ ? 1 : 0) : bin(sheet.frequencies(k)), bins() - 1);
          cross_(pair, at) += weight * std::conj(u(k)) * candidate.errors[e](k, pair % outputs_);
          power_(pair, at) += weight * std::norm(u(k));
        }
      }
    }
  }

  Index bins() const { return places_.size(); }
  double spacing() const { return spacing_; }
  double step_after(Index bin) const { return places_(bin + 1) - places_(bin); }

  // What a mode of this centre and width, in spacings, would take off the cost by itself.
  struct Match {
    double gain, centre, width;
    double most = 0;  // From one input to one output.
  };
  Match match(Index bin, double width) const {
    Match found{0, places_(bin), width};
    for (Index pair = 0; pair < cross_.rows(); ++pair) {
      const double gain = fit(found, pair).gain;
      found.gain += gain;
      found.most = std::max(found.most, gain);
    }
    return found;
  }

  // At all centres, and widths from a line to a quarter of the band.
  std::vector<Match> matches() const {
    std::vector<Index> widths;
    for (Index width = 1; 4 * width < bins(); width *= 3) widths.push_back(width);
    const auto of_width = [&](Index k) {
      std::vector<Match> found;
      for (Index centre = widths[k]; centre < bins() - 2; centre += widths[k])
        found.push_back(match(centre, 0.7 * real(widths[k]) * step_after(centre)));
      return found;
    };
    std::vector<Match> all;
    map_in_order(static_cast<Index>(widths.size()), of_width, [&](const std::vector<Match>& some) {
      all.insert(all.end(), some.begin(), some.end());
    });
    return all;
  }

  // Its direction among the outputs, from the input that it helps most.
  ComplexVector direction(const Match& mode) const {
    Matrix gains(outputs_, cross_.rows() / outputs_);
    ComplexVector residues(cross_.rows());
    for (Index pair = 0; pair < cross_.rows(); ++pair) {
      const PairFit own = fit(mode, pair);
      gains(pair) = own.gain;
      residues(pair) = own.residue;
    }
    Index input = 0;
    gains.colwise().sum().maxCoeff(&input);
    return residues.segment(input * outputs_, outputs_);
  }

 private:
  struct PairFit {
    Complex residue;
    double gain;
  };
  PairFit fit(const Match& mode, Index pair) const {
    const double reach = std::floor(4 * mode.width) + 1;
    const double sharpness = 1 / mode.width;
    double x = 0;
    double y = 0;
    double size = 1e-300;
    const double from = mode.centre - reach;
    for (Index k = evenly_
                       ? std::max<Index>(static_cast<Index>(from), 0)
                       : std::lower_bound(places_.begin(), places_.end(), from) - places_.begin();
         k < bins() && places_(k) <= mode.centre + reach; ++k) {
      const double offset = (places_(k) - mode.centre) * sharpness;
      const double square = 1 / (1 + offset * offset);
      const Complex& cross = cross_(pair, k);
      x += square * (cross.real() - offset * cross.imag());
      y += square * (cross.imag() + offset * cross.real());
      size += square * power_(pair, k);
    }
    return {{x / size, y / size}, (x * x + y * y) / size};
  }

  double spacing_;
  Index outputs_;
  bool evenly_;    // Whether each bin is at its own number.
  Vector places_;  // Of the bins, in spacings.
  ComplexMatrix cross_;
  Matrix power_;
};

// Of unit length, and as nearly real as a common phase makes it.
ComplexVector normalised(const ComplexVector& direction) {
  if (!(direction.norm() > 0)) return ComplexVector::Ones(direction.size()).normalized();
  return direction.normalized() * std::polar(1.0, -std::arg(direction.array().square().sum()) / 2);
}

Candidate with_mode(Candidate candidate, const Matrix& a, const Matrix& c) {
  System& plant = candidate.plant;
  plant = {block_diagonal(plant.a, a), stacked(plant.b, Matrix::Zero(a.rows(), plant.inputs())),
           side_by_side(plant.c, c), plant.d};
  return candidate;
}

// The ratio of each value to the median of those around it. It may be 0 where it is below `least`.
Vector prominence(const Vector& power, double least) {
  constexpr Index kAround = 32;
  Vector ratios = Vector::Zero(power.size());
  for (Index first = 0; first < power.size(); first += kAround / 2) {
    const Index from = std::max<Index>(first - kAround, 0);
    const auto own = power.segment(first, std::min(kAround / 2, power.size() - first));
    const auto around =
        power.segment(from, std::min(first + own.size() + kAround, power.size()) - from);
    if ((around.array() < own.maxCoeff() / least).count() > around.size() / 2)
      ratios.segment(first, own.size()) = own / (median_of(around) + 1e-300);
  }
  return ratios;
}

// Whether the power falls off on both sides of line k as that of a steady tone does, and not as
// that of a mode or a slope.
bool is_narrow(const Vector& power, Index k) {
  constexpr Index kSkirt = 3;
  constexpr Index kBeside = 8;
  constexpr double kFall = 20;
  const Index first = std::max<Index>(k - kSkirt - kBeside, 0);
  const Index next = std::min(k + kSkirt + 1, power.size());
  return power(k) >
         kFall * std::max(median_of(power.segment(first, k - kSkirt - first)),
                          median_of(power.segment(next, std::min(kBeside, power.size() - next))));
}

// 1 at the lines of a periodic input, and else 0. A few faint lines beside a broad input are not
// such: they are hum, picked up or passed on by a controller.
Vector periodic_lines(const Vector& power) {
  constexpr double kDriven = 10;     // Times the median around it.
  constexpr double kPeriodic = 0.4;  // Of the input's power.
  const Vector own = (prominence(power, kDriven).array() > kDriven).cast<double>();
  double narrow = 0;
  for (Index k = kFewestPeriods; k < power.size(); ++k)
    narrow += own(k) > 0 && is_narrow(power, k) ? power(k) : 0;
  return own * (narrow > kPeriodic * power.sum() ? 1 : 0);
}

double power_at(const Vector& signal, double frequency) {
  const Index block = static_cast<Index>(std::sqrt(real(signal.size()))) + 1;
  const ComplexVector wave = phasors(frequency, block);
  const ComplexVector turns = phasors(frequency * real(block), block);
  const Matrix parts = side_by_side(wave.real(), wave.imag());
  Complex sum = 0;
  for (Index k = 0; k * block < signal.size(); ++k) {
    const auto some = signal.segment(k * block, std::min(block, signal.size() - k * block));
    sum += turns(k) * Complex(parts.col(0).head(some.size()).dot(some),
                              parts.col(1).head(some.size()).dot(some));
  }
  return std::norm(sum);
}

// The frequency within a line of `near` at which the signal has most power.
double sharpened(const Vector& signal, double near) {
  const auto power = [&](double frequency) { return power_at(signal, frequency); };
  double best = near;
  double most = power(best);
  for (int halving = 1; halving <= 10; ++halving) {
    const double centre = best;
    for (const double side : {-1.0, 1.0}) {
      const double frequency = centre + side * std::ldexp(2 * kPi / real(signal.size()), -halving);
      if (const double found = power(frequency); found > most)
        std::tie(best, most) = std::pair(frequency, found);
    }
  }
  return best;
}

std::optional<double> loudest_tone_in(const Lines& lines, const Candidate& candidate, Index sheet) {
  constexpr double kTone = 25;  // Times the median: noise gets there once in 3e7 lines.
  Vector driven = Vector::Zero(lines.sheets()[sheet].size());
  for (Index j = 0; j < lines.inputs(); ++j)
    driven += lines.input(sheet, j, candidate.delays[j]).lines.cwiseAbs2();
  driven = periodic_lines(driven);
  double loudest = kTone;
  std::optional<std::pair<Index, Index>> place;
  for (Index i = 0; i < lines.outputs(); ++i) {
    const Vector power = candidate.errors[sheet].col(i).cwiseAbs2();
    const Vector ratios = prominence(power, kTone);
    for (Index k = kFewestPeriods; k + 1 < ratios.size(); ++k) {
      if (ratios(k) <= loudest || driven.segment(k - 1, 3).any() || !is_narrow(power, k)) continue;
      loudest = ratios(k);
      place = {k, i};
    }
  }
  if (!place) return {};
  const Vector signal = lines.signal_of(sheet, candidate.errors[sheet].col(place->second));
  const double frequency = sharpened(signal, lines.sheets()[sheet].frequencies(place->first));
  // What dies out, or builds up, is a mode.
  constexpr double kSteady = 4;
  const double early = power_at(signal.head(signal.size() / 2), frequency);
  const double late = power_at(signal.tail(signal.size() / 2), frequency);
  if (std::max(early, late) > kSteady * std::min(early, late)) return {};
  return frequency;
}

Index longest_sheet(const Lines& lines) {
  Index sheet = 0;
  while (lines.sheets()[sheet].samples < lines.longest()) ++sheet;
  return sheet;
}

}  // namespace

std::vector<Candidate> with_a_lag(const Lines& lines, const Candidate& candidate) {
  const Correlations correlations(lines, candidate);
  std::vector<Candidate> richer;
  const auto add = [&](double pole, Index centre, double rate) {
    const ComplexVector direction =
        correlations.direction(correlations.match(centre, rate / correlations.spacing()));
    richer.push_back(
        with_mode(candidate, Matrix::Constant(1, 1, pole), normalised(direction).real()));
  };
  // The order's share keeps a new pole from falling on one that an earlier round left in place.
  double rate = lines.top() / (2 + 0.1 * real(candidate.order()));
  do {
    add(std::exp(-rate), 0, rate);
    if (shows_growth(lines, std::exp(rate))) add(std::exp(rate), 0, rate);
    rate /= kRateStep;
  } while (rate * real(lines.longest()) > 1);
  if (lines.top() == kPi)
    add(-0.5 / (1 + 0.1 * real(candidate.order())), correlations.bins() - 1, 1);
  return richer;
}

Candidate with_a_fast_lag(const Lines& lines, const Candidate& candidate) {
  const Correlations correlations(lines, candidate);
  const ComplexVector direction =
      correlations.direction(correlations.match(correlations.bins() - 1, 1));
  return with_mode(candidate, Matrix::Constant(1, 1, std::exp(-2 * lines.top())),
                   normalised(direction).real());
}

std::vector<Candidate> with_a_resonance(const Lines& lines, const Candidate& candidate) {
  const Correlations correlations(lines, candidate);
  std::vector<Correlations::Match> matches = correlations.matches();
  std::vector<Candidate> richer;
  for (std::size_t found = 0; found < kResonances && !matches.empty(); ++found) {
    const auto best =
        *std::max_element(matches.begin(), matches.end(),
                          [](const auto& a, const auto& b) { return a.gain < b.gain; });
    const Complex pole = std::exp(correlations.spacing() * Complex(-best.width, best.centre));
    const ComplexVector direction = normalised(correlations.direction(best));
    Matrix a(2, 2);
    a << pole.real(), pole.imag(), -pole.imag(), pole.real();
    richer.push_back(with_mode(candidate, a, side_by_side(direction.real(), direction.imag())));
    if (shows_growth(lines, pole)) {
      richer.push_back(richer.back());
      richer.back().plant.a.bottomRightCorner(2, 2) /= std::norm(pole);
    }
    const auto alike = [&](const Correlations::Match& other) {
      const double ratio = other.width / best.width;
      return std::abs(other.centre - best.centre) <= 2 * std::max(other.width, best.width) &&
             ratio < 4 && ratio > 0.25;
    };
    matches.erase(std::remove_if(matches.begin(), matches.end(), alike), matches.end());
  }
  return richer;
}

bool hints_at_a_resonance(const Lines& lines, const Candidate& candidate) {
  constexpr double kChance = 0.05;
  const std::vector<Correlations::Match> matches = Correlations(lines, candidate).matches();
  // Each gain is a chi-square of two degrees. Their sum is none, since narrow fits share lines.
  const double tried = static_cast<double>(matches.size()) * real(lines.inputs() * lines.outputs());
  return std::any_of(
      matches.begin(), matches.end(),
      [limit = 2 * std::log(tried / kChance)](const auto& match) { return match.most > limit; });
}

std::optional<double> loudest_tone(const Lines& lines, const Candidate& candidate) {
  if (lines.is_response()) return {};
  // The longest experiment tells a frequency best. Another may have a tone of its own.
  constexpr Index kMostExperiments = 8;
  const Index longest = longest_sheet(lines);
  std::optional<double> tone = loudest_tone_in(lines, candidate, longest);
  for (Index e = 0;
       e < std::min(static_cast<Index>(lines.trials().size()), kMostExperiments) && !tone; ++e) {
    if (e != longest) tone = loudest_tone_in(lines, candidate, e);
  }
  return tone;
}

std::vector<Index> likely_delays(const Lines& lines, const Candidate& nothing, Index longest) {
  const Index index = longest_sheet(lines);
  const Sheet& sheet = lines.sheets()[index];
  const Trial& trial = lines.trials()[index];
  // Without the line between their ends, the signals are periodic but for their transients.
  const auto periodic = [&](const ComplexVector& given, const Vector& signal) -> Eigen::ArrayXcd {
    const double rise = (signal(signal.size() - 1) - signal(0)) / std::sqrt(real(signal.size()));
    return given.array() + rise * sheet.z.array() / (sheet.z.array() - 1);
  };
  std::vector<Eigen::ArrayXcd> outputs(lines.outputs());
  for (Index i = 0; i < lines.outputs(); ++i) outputs[i] = periodic(sheet.y.col(i), trial.y.col(i));
  std::vector<Index> memories;
  for (Index memory = 1; memory < sheet.samples; memory *= 3) memories.push_back(memory);
  std::vector<Index> delays;
  for (Index j = 0; j < lines.inputs(); ++j) {
    const Eigen::ArrayXcd u = periodic(lines.input(index, j, 0).lines, trial.u.col(j));
    double most = 0;
    delays.push_back(0);
    const auto gains_of = [&](Index k) {
      const Eigen::ArrayXcd to_pole = sheet.z.array() - (1 - 1 / real(memories[k]));
      const Eigen::ArrayXcd lagged = u * sheet.z.array() * to_pole.conjugate() / to_pole.abs2();
      Vector gains = Vector::Zero(longest + 2);
      for (Index i = 0; i < lines.outputs(); ++i) {
        // From rest the output's own spectrum is mostly the response, and no measure of the noise.
        const Eigen::ArrayXd weights =
            lines.rest() ? Eigen::ArrayXd::Ones(sheet.size())
                         : Eigen::ArrayXd(nothing.noise.weights[index].col(i).array().square());
        gains += lines.signal_of(index, weights * lagged.conjugate() * outputs[i])
                     .head(longest + 2)
                     .cwiseAbs2() /
                 ((weights * lagged.abs2()).sum() + 1e-300);
      }
      return gains;
    };
    map_in_order(static_cast<Index>(memories.size()), gains_of, [&](const Vector& gains) {
      Index delay = 0;  // One more than the dead time, since a state takes a sample too.
      if (gains.maxCoeff(&delay) > most)
        std::tie(most, delays.back()) = std::pair(gains(delay), std::max<Index>(delay - 1, 0));
    });
  }
  return delays;
}

}  // namespace dissipa
