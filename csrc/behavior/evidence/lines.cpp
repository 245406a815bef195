#include "behavior/evidence/lines.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "linalg/fourier.hpp"

namespace dissipa {
namespace {

// The response's size below the top is taken from all but the lowest of so many bands.
constexpr Index kBands = 8;

Sheet sheet_of(const View& y, double top) {
  const Index samples = y.rows();
  const double spacing = 2 * kPi / real(samples);
  const Index count = std::clamp<Index>(static_cast<Index>(top / spacing), 1, (samples - 1) / 2);
  Sheet sheet{samples, Vector::LinSpaced(count, 1, real(count)) * spacing,
              phasors(spacing, count + 1).tail(count), ComplexMatrix(count, y.cols())};
  for (Index i = 0; i < y.cols(); ++i) sheet.y.col(i) = real_transform(y.col(i)).segment(1, count);
  return sheet;
}

}  // namespace

template <class Key, class Value>
template <class Make>
const Value& Lines::Cache<Key, Value>::at(const Key& key, const Make& make) {
  std::unique_lock of_all(mutex);
  auto& [own_mutex, value] = entries[key];
  of_all.unlock();
  const std::scoped_lock of_entry(own_mutex);
  return value ? *value : value.emplace(make());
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

double Sheet::squares(const ComplexMatrix& values, Index output) const {
  if (sizes.size() == 0) return values.col(output).squaredNorm();
  return values.col(output).cwiseAbs2().cwiseQuotient(sizes.col(output).cwiseAbs2()).sum();
}

double Sheet::squares(const ComplexMatrix& values) const {
  if (sizes.size() == 0) return values.squaredNorm();
  return values.cwiseAbs2().cwiseQuotient(sizes.cwiseAbs2()).sum();
}

Lines::Lines(Trials trials, bool rest, Index lead, double top, Index period)
    : Lines(std::move(trials), rest, lead, top, period, nullptr) {}

Lines::Lines(Trials trials, bool rest, Index lead, double top, Index period, const Lines* like)
    : trials_(std::move(trials)),
      channels_(trials_[0].u.cols()),
      rest_(rest),
      held_before_(rest || are_transients(trials_)),
      lead_(lead),
      period_(period),
      top_(top),
      tones_(like != nullptr ? like->tones_ : std::make_shared<Tones>()) {
  for (const Trial& trial : trials_) {
    const std::size_t e = sheets_.size();
    const Index samples = trial.samples() - lead;
    if (like != nullptr && like->top_ == top && e < like->trials_.size() &&
        like->sheets_[e].samples == samples && like->trials_[e].y == trial.y) {
      sheets_.push_back(like->sheets_[e]);
    } else {
      sheets_.push_back(sheet_of(trial.y.bottomRows(samples), top));
    }
    longest_ = std::max(longest_, samples);
    values_ += 2 * real(sheets_[e].size());
  }
  period_ = std::min(period, longest_);
  if (top < kPi) assume_no_peak_above_top(sizes_below_top());
}

Lines::Lines(const Lines& other, Trials trials, std::optional<double> top)
    : Lines(std::move(trials), other.rest_, other.lead_, top.value_or(other.top_), other.period_,
            &other) {}

Lines::Lines(std::vector<Sheet> response, Index longest_delay, bool may_grow, bool even_noise)
    : channels_(static_cast<Index>(response.size())),
      rest_(true),
      held_before_(false),
      may_grow_(may_grow),
      even_noise_(even_noise),
      longest_delay_(longest_delay),
      lead_(0),
      period_(0),
      top_(response[0].frequencies.maxCoeff()),
      sheets_(std::move(response)),
      tones_(std::make_shared<Tones>()) {
  const Vector frequencies = sheets_[0].frequencies;
  period_ = longest_ = static_cast<Index>(2 * kPi / frequencies(frequencies(0) > 0 ? 0 : 1)) + 1;
  values_ = 2 * real(frequencies.size() * inputs());
  Matrix sizes(outputs(), inputs());
  const Index upper = (frequencies.array() >= top_ / kBands).count();
  for (Index j = 0; j < inputs(); ++j) {
    for (Index i = 0; i < outputs(); ++i) {
      // A response that still rises at its top, as an inductor's does, may go on doing so.
      const auto tail = sheets_[j].sizes.col(i).tail(upper);
      const double rise = std::log(tail(upper - 1) / tail(0)) / std::log(real(kBands));
      sizes(i, j) = sheets_[j].y.col(i).tail(upper).cwiseAbs().maxCoeff() *
                    std::pow(kPi / top_, std::clamp(rise, 0.0, 2.0));
    }
  }
  // The last line's own width reaches that far.
  if (top_ + 2 * kPi / resolving(top_) >= kPi) top_ = kPi;
  if (top_ < kPi) assume_no_peak_above_top(sizes.cwiseMax(kEpsilon));
}

double Lines::resolving(double frequency) const {
  const Vector& grid = sheets_[0].frequencies;
  if (!is_response() || std::abs(frequency) <= grid(0)) return real(longest_);
  const Index above =
      std::lower_bound(grid.begin(), grid.end() - 1, std::abs(frequency)) - grid.begin();
  return 2 * kPi / (grid(above) - grid(above - 1));
}

Matrix Lines::sizes_below_top() const {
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
  Matrix sizes(outputs(), inputs());
  for (Index j = 0; j < inputs(); ++j) {
    // The lowest band would have an integrator's size, and an empty one that of the noise.
    const Vector power = of_u.col(j).tail(kBands - 1).cwiseMax(1e-300);
    const Vector floored = power.cwiseMax(0.1 * power.mean());
    sizes.col(j) = (floored.cwiseInverse().asDiagonal() * of_y.bottomRows(kBands - 1))
                       .colwise()
                       .maxCoeff()
                       .cwiseSqrt()
                       .cwiseMax(kEpsilon);
  }
  return sizes;
}

void Lines::assume_no_peak_above_top(const Matrix& sizes) {
  constexpr Index kPoints = 24;
  constexpr double kDeviations = 3;  // That far off is a response of the excited band's size.
  const Vector frequencies =
      Vector::LinSpaced(kPoints, std::log(top_), std::log(kPi)).array().exp();
  for (Index j = 0; j < inputs(); ++j) {
    sheets_.push_back({0, frequencies,
                       frequencies.unaryExpr([](double angle) { return std::polar(1.0, angle); }),
                       ComplexMatrix::Zero(kPoints, outputs()), j,
                       sizes.col(j).cwiseInverse() * (kDeviations / std::sqrt(real(kPoints)))});
  }
}

Index Lines::longest_delay() const {
  if (is_response()) return longest_delay_;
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
  return inputs_.at({sheet, channel, sheets_[sheet].measured() ? delay : 0},
                    [&] { return delayed_input(sheet, channel, delay); });
}

const ComplexMatrix& Lines::disturbance(Index sheet, double frequency) const {
  return tones_->at({sheets_[sheet].samples, sheets_[sheet].size(), frequency},
                    [&] { return tone(sheet, frequency); });
}

Lines::Input Lines::delayed_input(Index sheet, Index channel, Index delay) const {
  const Sheet& own = sheets_[sheet];
  Input found;
  if (!own.recorded()) {
    const double lag = own.measured() ? real(delay) : 0;
    found.lines = own.frequencies.unaryExpr(
        [&](double angle) { return std::polar(channel == own.input ? 1.0 : 0.0, -lag * angle); });
    return found;
  }
  const auto signal = trials_[sheet].u.col(channel);
  found.samples = Vector::NullaryExpr(own.samples, [&](Index t) {
    return signal(std::max<Index>(t + lead_ - delay, 0)) - signal(0);
  });
  found.lines = lines_of(sheet, found.samples);
  return found;
}

ComplexMatrix Lines::tone(Index sheet, double frequency) const {
  const Index samples = sheets_[sheet].samples;
  const Eigen::ArrayXd ramp = Eigen::ArrayXd::LinSpaced(samples, -1, 1);
  Matrix shapes = ramp;
  if (frequency > 0) {
    const Eigen::ArrayXcd wave =
        phasors(frequency, samples) * std::polar(1.0, -frequency * real(samples - 1) / 2);
    shapes.resize(samples, 4);
    shapes << wave.real(), wave.imag(), ramp * wave.real(), ramp * wave.imag();
  }
  ComplexMatrix lines(sheets_[sheet].size(), shapes.cols());
  for (Index k = 0; k < shapes.cols(); ++k) lines.col(k) = lines_of(sheet, shapes.col(k));
  return lines;
}

}  // namespace dissipa
