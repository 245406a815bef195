#include "model/frequency.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "linalg/decompositions.hpp"

namespace dissipa {
namespace {

// Parabolic steps through the three best points, with golden sections where those fail.
Minimum refine(const std::function<double(double)>& function, Minimum left, Minimum best,
               Minimum right) {
  const double width = right.position - left.position;
  const double resolution = 1e-7 * width;
  Minimum second = left.value < right.value ? left : right;
  Minimum third = left.value < right.value ? right : left;
  double last_move = width;
  double earlier_move = width;
  for (int k = 0; k < 60 && right.position - left.position > 4 * resolution; ++k) {
    const double to_second = second.position - best.position;
    const double to_third = third.position - best.position;
    const double slope = (second.value - best.value) / to_second;
    const double curvature =
        ((third.value - best.value) / to_third - slope) / (to_third - to_second);
    double move = (to_second - slope / curvature) / 2;
    const bool inside =
        left.position < best.position + move && best.position + move < right.position;
    if (curvature > 0 && inside && std::abs(move) < earlier_move / 2) {
      if (k > 2 && curvature * move * move <= 1e-15 * std::abs(best.value)) break;
      if (std::abs(move) < resolution) move = std::copysign(resolution, move);
    } else {
      const bool rightwards = right.position - best.position > best.position - left.position;
      move = 0.381966 * ((rightwards ? right : left).position - best.position);
      last_move = right.position - left.position;
    }
    earlier_move = last_move;
    last_move = std::abs(move);
    const Minimum trial{best.position + move, function(best.position + move)};
    if (trial.value < best.value) {
      (move > 0 ? left : right) = best;
      third = second;
      second = best;
      best = trial;
    } else {
      (move > 0 ? right : left) = trial;
      third = trial.value < second.value ? second : trial;
      if (trial.value < second.value) second = trial;
    }
  }
  best.width = width / 2;
  if (best.position > kPi) best.position = 2 * kPi - best.position;
  best.position = std::abs(best.position);
  return best;
}

}  // namespace

FrequencyResponse::FrequencyResponse(const System& system) : delayed_(TappedSystem::of(system)) {
  if (delayed_) return;
  work_.resize(system.order(), system.order() + system.inputs());
  const Schur reduced = hessenberg(system.a);
  system_ = {reduced.form, transposed_times(reduced.basis, system.b),
             times(system.c, reduced.basis), system.d};
  equations_ = side_by_side(-system_.a, system_.b).transpose();
}

const ComplexMatrix& FrequencyResponse::at_point(Complex point) {
  if (delayed_) return response_ = delayed_->at(point);
  const Index order = system_.order();
  const Index inputs = system_.inputs();
  const auto inverse = [](Complex x) { return std::conj(x) / std::norm(x); };
  const auto load = [&](Index i, Index first) {
    const Index rest = order + inputs - first;
    work_.row(i).tail(rest) = equations_.col(i).tail(rest).cast<Complex>();
    work_(i, i) += point;
  };
  if (order > 0) load(0, 0);
  for (Index i = 0; i + 1 < order; ++i) {
    const Index rest = order + inputs - i;
    load(i + 1, i);
    if (std::norm(work_(i + 1, i)) > std::norm(work_(i, i))) {
      work_.row(i).tail(rest).swap(work_.row(i + 1).tail(rest));
    }
    work_.row(i + 1).tail(rest) -=
        (work_(i + 1, i) * inverse(work_(i, i))) * work_.row(i).tail(rest);
  }
  response_ = system_.d.cast<Complex>();
  for (Index j = 0; j < inputs; ++j) {
    state_ = work_.col(order + j);
    for (Index i = order - 1; i >= 0; --i) {
      const Index rest = order - 1 - i;
      const Complex known =
          work_.row(i).segment(i + 1, rest).transpose().cwiseProduct(state_.tail(rest)).sum();
      state_(i) = (state_(i) - known) * inverse(work_(i, i));
      response_.col(j) += state_(i) * system_.c.col(i);
    }
  }
  return response_;
}

std::vector<double> frequency_grid(const ComplexVector& poles) {
  // A response changes over distances like that to the nearest pole; delays add ripple.
  const double widest = kPi / real(16 + poles.size());
  std::vector<double> grid{0};
  while (true) {
    const Complex point = std::polar(1.0, grid.back());
    double nearest = 4;
    for (const Complex& pole : poles) nearest = std::min(nearest, std::norm(point - pole));
    const double step = std::clamp(std::sqrt(nearest) / 2, 4 * kPi * kEpsilon, widest);
    if (grid.back() + 1.2 * step >= kPi) break;
    grid.push_back(grid.back() + step);
  }
  grid.push_back(kPi);
  return grid;
}

double root_between(const std::function<double(double)>& function, Minimum old, Minimum last) {
  constexpr double kResolution = 1e-13;
  for (int k = 0; k < 100 && last.value != 0; ++k) {
    const double move = last.value * (old.position - last.position) / (last.value - old.value);
    if (!(std::abs(move) > kResolution * last.position)) break;
    const Minimum next{last.position + move, function(last.position + move)};
    if ((next.value < 0) != (last.value < 0)) {
      old = last;
    } else {
      old.value /= 2;
    }
    last = next;
  }
  return last.position;
}

std::vector<Minimum> lowest_minima(const std::function<double(double)>& function,
                                   const std::vector<double>& grid, Index count) {
  // The function is even about 0 and pi, so the grid continues in its mirror images.
  std::vector<Minimum> points(1);
  for (const double frequency : grid) {
    points.push_back({frequency, interrupted() ? 0 : function(frequency)});
  }
  const Minimum before_last = points[points.size() - 2];
  points.front() = {-points[2].position, points[2].value};
  points.push_back({2 * kPi - before_last.position, before_last.value});

  std::vector<std::size_t> dips;
  for (std::size_t i = 1; i + 1 < points.size(); ++i) {
    if (!(points[i].value > points[i - 1].value || points[i].value > points[i + 1].value)) {
      dips.push_back(i);
    }
  }
  // Between grid points the function can fall by a part of its rise to the neighbours.
  const auto promise = [&](std::size_t i) {
    const double rise = std::max(points[i - 1].value, points[i + 1].value) - points[i].value;
    return std::isfinite(rise) ? points[i].value - rise / 2 : points[i].value;
  };
  std::stable_sort(dips.begin(), dips.end(),
                   [&](auto i, auto j) { return promise(i) < promise(j); });
  std::vector<Minimum> minima;
  double lowest = kInfinity;
  for (const std::size_t i : dips) {
    if (static_cast<Index>(minima.size()) >= count && (promise(i) >= lowest || minima.size() >= 16))
      break;
    minima.push_back(refine(function, points[i - 1], points[i], points[i + 1]));
    lowest = std::min(lowest, minima.back().value);
  }
  std::stable_sort(minima.begin(), minima.end(), [](auto x, auto y) { return x.value < y.value; });
  minima.resize(count);
  return minima;
}

}  // namespace dissipa
