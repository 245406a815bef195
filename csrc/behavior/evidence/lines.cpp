#include "behavior/evidence/lines.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "linalg/fourier.hpp"

namespace dissipa {
namespace {

// The power of an input's differences, in bands of equal width. Unlike the input's own, it is flat
// for a step, so that a gentle fall is not taken for an end.
Vector power_of_moves(const Trials& trials, bool rest, Index channel, Index bands) {
  Vector power = Vector::Zero(bands);
  for (const Trial& trial : trials) {
    const Index count = trial.samples() - 1;
    Vector moves = trial.u.col(channel).tail(count) - trial.u.col(channel).head(count);
    // An end that cuts into the signal leaks into all lines, so it is tapered.
    const Index taper = count / 16;
    const Vector rise = Vector::LinSpaced(taper, 0, kPi / 2).array().sin().square();
    moves.tail(taper).array() *= rise.reverse().array();
    if (!rest) moves.head(taper).array() *= rise.array();
    const Vector squares = real_transform(moves).cwiseAbs2();
    for (Index band = 0; band < bands; ++band) {
      const Index first = band * squares.size() / bands;
      const Index size = std::max<Index>((band + 1) * squares.size() / bands - first, 1);
      power(band) += real(count) * squares.segment(first, size).mean();
    }
  }
  return power;
}

}  // namespace

double top_of_excitation(const Trials& trials, bool rest) {
  constexpr double kMainPower = 1e-2;   // Of the strongest band: where the input's main part ends.
  constexpr double kLeastPower = 3e-3;  // Of the mean over that part.
  constexpr Index kLeastLines = 48;     // Fewer leave no room to tell the noise from the plant.
  const Index longest = longest_of(trials);
  const Index bands = std::clamp<Index>(longest / 32, 1, 512);
  Index last = 0;
  for (Index channel = 0; channel < trials[0].u.cols(); ++channel) {
    const Vector power = power_of_moves(trials, rest, channel, bands);
    Index main = bands;
    while (power(main - 1) < kMainPower * power.maxCoeff()) --main;
    const double least = kLeastPower * power.head(main).mean();
    for (Index band = last; band < bands; ++band) {
      if (power(band) > least) last = band;
    }
  }
  return std::min(std::max(real(last + 1) / real(bands), real(2 * kLeastLines) / real(longest)),
                  1.0) *
         kPi;
}

double top_of_output(const Lines& lines) {
  constexpr double kUnseen = 0.01;  // Of an output's variance.
  constexpr double kMargin = 2;
  constexpr double kLeastLines = 256;
  double top = 2 * kPi * kLeastLines / real(lines.longest());
  for (const Sheet& sheet : lines.sheets()) {
    for (const auto& output : sheet.y.colwise()) {
      double left = kUnseen * output.squaredNorm();
      Index k = sheet.size() - 1;
      while (k > 0 && (left -= std::norm(output(k))) >= 0) --k;
      if (sheet.measured()) top = std::max(top, kMargin * sheet.frequencies(k));
    }
  }
  return std::min(top, lines.top());
}

Lines::Lines(Trials trials, bool rest, Index lead, double top, Index period)
    : trials_(std::move(trials)),
      rest_(rest),
      held_before_(rest || are_transients(trials_)),
      lead_(lead),
      period_(period),
      top_(top) {
  for (const Trial& trial : trials_) {
    const Index samples = trial.samples() - lead;
    const double spacing = 2 * kPi / real(samples);
    const Index count = std::clamp<Index>(static_cast<Index>(top / spacing), 1, (samples - 1) / 2);
    Sheet& sheet = sheets_.emplace_back(
        Sheet{samples, Vector::LinSpaced(count, 1, real(count)) * spacing, {}, {count, outputs()}});
    sheet.z = sheet.frequencies.unaryExpr([](double angle) { return std::polar(1.0, angle); });
    for (Index i = 0; i < outputs(); ++i)
      sheet.y.col(i) = real_transform(trial.y.col(i).tail(samples)).segment(1, count);
    longest_ = std::max(longest_, samples);
    values_ += 2 * real(count);
  }
  period_ = std::min(period, longest_);
  if (top < kPi) assume_no_peak_above_top();
}

Lines::Lines(const Lines& other, Trials trials)
    : Lines(std::move(trials), other.rest_, other.lead_, other.top_, other.period_) {}

void Lines::assume_no_peak_above_top() {
  constexpr Index kPoints = 24;
  constexpr Index kBands = 8;
  constexpr double kDeviations = 3;  // That far off is a response of the excited band's size.
  Matrix of_y = Matrix::Zero(kBands, outputs());
  Matrix of_u = Matrix::Zero(kBands, inputs());
  for (Index e = 0; e < static_cast<Index>(trials_.size()); ++e) {
    for (Index k = 0; k < sheets_[e].size(); ++k) {
      const auto band =
          std::min(static_cast<Index>(sheets_[e].frequencies(k) / top_ * kBands), kBands - 1);
      of_y.row(band) += sheets_[e].y.row(k).cwiseAbs2();
      for (Index j = 0; j < inputs(); ++j) of_u(band, j) += std::norm(input(e, j, 0).lines(k));
    }
  }
  const Vector frequencies =
      Vector::LinSpaced(kPoints, std::log(top_), std::log(kPi)).array().exp();
  for (Index j = 0; j < inputs(); ++j) {
    // The lowest band would have an integrator's size, and an empty one that of the noise.
    const Vector power = of_u.col(j).tail(kBands - 1).cwiseMax(1e-300);
    const Vector floored = power.cwiseMax(0.1 * power.mean());
    const Vector sizes = (floored.cwiseInverse().asDiagonal() * of_y.bottomRows(kBands - 1))
                             .colwise()
                             .maxCoeff()
                             .cwiseSqrt()
                             .cwiseMax(kEpsilon);
    sheets_.push_back({0, frequencies,
                       frequencies.unaryExpr([](double angle) { return std::polar(1.0, angle); }),
                       ComplexMatrix::Zero(kPoints, outputs()), j,
                       sizes.cwiseInverse() * (kDeviations / std::sqrt(real(kPoints)))});
  }
}

Index Lines::longest_delay() const {
  const Index unrested = held_before_ ? std::max(lead_, longest_ / 4) : lead_;
  return std::min(rest_ ? longest_ / 2 : unrested, kLongestDelays / inputs());
}

ComplexVector Lines::lines_of(Index sheet, const Vector& signal) const {
  return real_transform(signal).segment(1, sheets_[sheet].size());
}

Vector Lines::signal_of(Index sheet, const ComplexVector& lines) const {
  ComplexVector all = ComplexVector::Zero(sheets_[sheet].samples / 2 + 1);
  all.segment(1, lines.size()) = lines;
  return inverse_real_transform(all, sheets_[sheet].samples);
}

const Lines::Input& Lines::input(Index sheet, Index channel, Index delay) const {
  const Sheet& own = sheets_[sheet];
  const auto [place, fresh] = inputs_.try_emplace({sheet, channel, own.measured() ? delay : 0});
  Input& found = place->second;
  if (!fresh) return found;
  if (!own.measured()) {
    found.lines = ComplexVector::Constant(own.size(), channel == own.input ? 1 : 0);
    return found;
  }
  const auto signal = trials_[sheet].u.col(channel);
  found.samples = Vector::NullaryExpr(own.samples, [&](Index t) {
    return signal(std::max<Index>(t + lead_ - delay, 0)) - signal(0);
  });
  found.lines = lines_of(sheet, found.samples);
  return found;
}

const ComplexMatrix& Lines::disturbance(Index sheet, double frequency) const {
  const auto [place, fresh] = disturbances_.try_emplace({sheet, frequency});
  if (!fresh) return place->second;
  const Index samples = sheets_[sheet].samples;
  const Eigen::ArrayXd ramp = Eigen::ArrayXd::LinSpaced(samples, -1, 1);
  Matrix shapes = ramp;
  if (frequency > 0) {
    const Eigen::ArrayXd phase = ramp * (frequency * real(samples - 1) / 2);
    shapes.resize(samples, 4);
    shapes << phase.cos(), phase.sin(), ramp * phase.cos(), ramp * phase.sin();
  }
  place->second.resize(sheets_[sheet].size(), shapes.cols());
  for (Index k = 0; k < shapes.cols(); ++k) place->second.col(k) = lines_of(sheet, shapes.col(k));
  return place->second;
}

}  // namespace dissipa
