#include "model/sections.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "linalg/decompositions.hpp"
#include "model/realization.hpp"

namespace dissipa {
namespace {
namespace sections {  // The files of a stage are compiled as one.

// Roots that were computed apart are conjugate, or real, only up to a relative rounding error.
constexpr double kConjugate = 100 * kEpsilon;
// A pole this close to the unit circle does not decay, and so sets no time scale.
constexpr double kOnCircle = 1e-10;
// A mode that is reached or seen this weakly, among signals of size one, is a rounded duplicate.
constexpr double kDuplicate = 1e-11;
// Sections are compared at the poles' frequencies, and at this many evenly spaced ones a section,
// which puts several between neighbouring zeros on the circle.
constexpr Index kFrequenciesPerSection = 8;

// One entry for each real root, and one, above the real axis, for each pair.
using Roots = std::vector<Complex>;

// The boundary of stability: the unit circle, or the imaginary axis for roots of size 1 or less.
struct Boundary {
  bool continuous;

  double integrator() const { return continuous ? 0 : 1; }
  double distance(Complex pole) const {
    return std::abs(continuous ? pole.real() : 1 - std::abs(pole));
  }
  double frequency(Complex pole) const { return continuous ? pole.imag() : std::arg(pole); }
  Complex at(double frequency) const {
    return continuous ? Complex(0, frequency) : std::polar(1.0, frequency);
  }
};

bool is_pair(Complex root) { return root.imag() != 0; }

Result<Roots> paired(const ComplexVector& given, const char* kind) {
  Roots roots;
  Roots left(given.begin(), given.end());
  while (!left.empty()) {
    const Complex root = left.back();
    left.pop_back();
    const double tolerance = kConjugate * std::abs(root);
    if (std::abs(root.imag()) <= tolerance) {
      roots.emplace_back(root.real());
      continue;
    }
    const auto apart = [&](Complex other) { return std::abs(other - std::conj(root)); };
    const auto partner = std::min_element(
        left.begin(), left.end(), [&](Complex a, Complex b) { return apart(a) < apart(b); });
    if (partner == left.end() || apart(*partner) > tolerance) {
      return model_error(
          "The %s %.9g%+.9gj has no complex conjugate, so the model is not real. Give complex %ss "
          "in conjugate pairs.",
          kind, root.real(), root.imag(), kind);
    }
    left.erase(partner);
    roots.emplace_back(root.real(), std::abs(root.imag()));
  }
  return roots;
}

Index degree(const Roots& roots) {
  return static_cast<Index>(roots.size()) + std::count_if(roots.begin(), roots.end(), is_pair);
}

// A real pole, two real poles or a pair, over no more zeros than that.
struct Section {
  Roots poles, zeros;

  bool has_room() const { return degree(zeros) < degree(poles); }
  bool is_free(Index order) const { return zeros.empty() && degree(poles) == order; }
};

// Gives each zero the nearest pole that is left, so that sections are as flat as they can be.
std::vector<Section> grouped(const Roots& zeros, const Roots& poles) {
  std::vector<Section> all;
  std::vector<std::tuple<double, std::size_t, std::size_t>> matches;
  for (const Complex pole : poles) {
    for (std::size_t k = 0; k < zeros.size(); ++k)
      matches.emplace_back(std::abs(zeros[k] - pole), k, all.size());
    all.push_back({{pole}, {}});
  }
  std::sort(matches.begin(), matches.end());
  const auto count_free = [&](Index order) {
    return std::count_if(all.begin(), all.end(), [&](auto& one) { return one.is_free(order); });
  };
  std::vector<bool> placed(zeros.size());
  Index pairs_left = std::count_if(zeros.begin(), zeros.end(), is_pair);
  for (const auto& [distance, which, host] : matches) {
    Section& section = all[host];
    const Complex zero = zeros[which];
    if (placed[which] || !section.has_room()) continue;
    if (!is_pair(zero)) {
      // Each pair of zeros that is still to come needs a free pair of poles, or two real ones.
      const Index real_poles = count_free(1) - (section.is_free(1) ? 1 : 0);
      if (count_free(2) - (section.is_free(2) ? 1 : 0) + real_poles / 2 < pairs_left) continue;
    } else if (section.is_free(1)) {
      Section* second = nullptr;
      for (Section& other : all) {
        if (&other == &section || !other.is_free(1)) continue;
        if (second == nullptr ||
            std::abs(other.poles[0] - zero) < std::abs(second->poles[0] - zero))
          second = &other;
      }
      if (second == nullptr) continue;
      section.poles.push_back(second->poles[0]);
      second->poles.clear();
    } else if (!section.is_free(2)) {
      continue;
    }
    section.zeros.push_back(zero);
    placed[which] = true;
    if (is_pair(zero)) --pairs_left;
  }
  all.erase(std::remove_if(all.begin(), all.end(), [](auto& one) { return one.poles.empty(); }),
            all.end());
  return all;
}

// The width of a pole's peak, up to 1. A pole on the circle is given `otherwise`.
double bandwidth(Complex pole, double otherwise, Boundary boundary) {
  const double distance = boundary.distance(pole);
  return distance < kOnCircle ? otherwise : std::min(distance, 1.0);
}

// The slowest rate in an entry. A pole on the circle has none of its own, and takes its distance to
// the nearest other root.
double narrowest_of(const Factored& entry, Boundary boundary) {
  double narrowest = 1;
  for (const Complex pole : entry.poles) {
    if (const double width = bandwidth(pole, 0, boundary); width > 0) {
      narrowest = std::min(narrowest, width);
      continue;
    }
    for (const ComplexVector* roots : {&entry.zeros, &entry.poles}) {
      for (const Complex root : *roots) {
        const double distance = std::abs(root - pole);
        if (distance >= kOnCircle) narrowest = std::min(narrowest, distance);
      }
    }
  }
  return narrowest;
}

double power_of_two(double value) { return std::ldexp(1.0, std::ilogb(value)); }

// Zeros far outside are scaled down by this, so that their products stay in range.
int excess(Complex zero) { return std::ilogb(std::max(std::abs(zero), 1.0)); }

// log2 of each section's magnitude, one column a section, over frequencies that meet every peak.
Matrix log_magnitudes(const std::vector<Section>& all, double narrowest, Boundary boundary) {
  std::vector<Complex> points;
  const double half_turn = std::acos(-1.0);
  const Index steps = kFrequenciesPerSection * static_cast<Index>(all.size() + 1);
  for (Index k = 0; k <= steps; ++k)
    points.push_back(boundary.at(half_turn * real(k) / real(steps)));
  for (const Section& section : all) {
    for (const Complex pole : section.poles) {
      for (const double side : {-1.0, 0.0, 1.0})
        points.push_back(
            boundary.at(boundary.frequency(pole) + side * bandwidth(pole, narrowest, boundary)));
    }
  }
  // A root counts as no nearer than the points can resolve, which keeps the logarithms finite.
  const auto log_product = [](const Roots& roots, Complex z, double nearest) {
    double sum = 0;
    for (const Complex root : roots) {
      sum += std::log2(std::max(std::abs(z - root), nearest));
      if (is_pair(root)) sum += std::log2(std::max(std::abs(z - std::conj(root)), nearest));
    }
    return sum;
  };
  const double finest = std::min(narrowest, 1 / real(steps));
  Matrix logs(points.size(), all.size());
  for (Index j = 0; j < logs.cols(); ++j) {
    for (Index i = 0; i < logs.rows(); ++i) {
      logs(i, j) = log_product(all[j].zeros, points[i], finest) -
                   log_product(all[j].poles, points[i], narrowest);
    }
  }
  return logs;
}

// The section times 2^exponent, in powers of t = z - centre, where the centre is the real part of
// its last pole. The poles stand in `a` as they were given, and the states are about as large as
// the input.
System realized(const Section& section, int exponent, double narrowest, Boundary boundary) {
  const Complex first = section.poles.front();
  const Complex last = section.poles.back();
  const double centre = last.real();
  double n0 = 1, n1 = 0, n2 = 0;  // The numerator, in ascending powers of t.
  for (const Complex zero : section.zeros) {
    const double unit = std::ldexp(1.0, -excess(zero));
    const Complex offset = (centre - zero) * unit;
    if (is_pair(zero)) {
      std::tie(n0, n1, n2) = std::tuple(std::norm(offset), 2 * offset.real() * unit, unit * unit);
    } else {
      std::tie(n0, n1, n2) =
          std::tuple(n0 * offset.real(), n1 * offset.real() + n0 * unit, n1 * unit);
    }
    exponent += excess(zero) * (is_pair(zero) ? 2 : 1);
  }
  const double entry = power_of_two(bandwidth(first, narrowest, boundary));
  const Index order = degree(section.poles);
  Matrix whole(order + 1, order + 1);
  if (order == 1) {
    whole << centre, entry, n0 / entry, n1;
  } else {
    // The denominator is t^2 + (centre - Re first) t + height^2.
    const double height = last.imag();
    const double link = power_of_two(std::max(height, bandwidth(last, narrowest, boundary)));
    const double back = height * (height / link);
    whole.row(0) << first.real(), -back, entry;
    whole.row(1) << link, centre, 0;
    whole.row(2) << (n1 - n2 * (centre - first.real())) / entry, (n0 / link - n2 * back) / entry,
        n2;
  }
  for (double& value : whole.row(order)) value = std::ldexp(value, exponent);
  return unpacked(whole, order);
}

// An entry is `system`, whose signals all peak near one, times 2^exponent.
struct Cascade {
  System system;
  int exponent = 0;
};

Result<Cascade> cascade_of(const Factored& entry, double narrowest, Boundary boundary) {
  const auto zeros = paired(entry.zeros, "zero");
  if (!zeros) return zeros.error();
  const auto poles = paired(entry.poles, "pole");
  if (!poles) return poles.error();
  int gain_exponent = 0;
  System chain = static_gain(Matrix::Constant(1, 1, std::frexp(entry.gain, &gain_exponent)));
  if (entry.gain == 0) return Cascade{chain, 0};

  const std::vector<Section> all = grouped(*zeros, *poles);
  const Matrix logs = log_magnitudes(all, narrowest, boundary);
  Vector before = Vector::Zero(logs.rows());
  Vector after = logs.rowwise().sum();
  std::vector<Index> left;
  for (Index k = 0; k < logs.cols(); ++k) left.push_back(k);
  int exponent = 0;
  while (!left.empty()) {
    // Rounding between two sections is as large as the peak of all before them, and grows by the
    // peak of all after them. The next section is the one that keeps this product least.
    Vector noise(left.size());
    for (Index k = 0; k < noise.size(); ++k)
      noise(k) = (before + logs.col(left[k])).maxCoeff() + (after - logs.col(left[k])).maxCoeff();
    const auto next = left.begin() + (std::min_element(noise.begin(), noise.end()) - noise.begin());
    before += logs.col(*next);
    after -= logs.col(*next);
    const auto peak = static_cast<int>(std::lround(before.maxCoeff()));
    chain = in_series(chain, realized(all[*next], exponent - peak, narrowest, boundary));
    exponent = peak;
    left.erase(next);
  }
  return Cascade{chain, exponent + gain_exponent};
}

// Without the integrators that the input does not reach. Beside slow poles, rounding hides these
// from reachable_states, and a spare integrator would make every loop unstable.
System with_reached_integrators(System system, Boundary boundary) {
  while (system.order() > 0) {
    const Svd pencil =
        svd(side_by_side(system.a - boundary.integrator() * identity(system.order()), system.b));
    const Index rank = (pencil.values.array() > kDuplicate).count();
    if (rank == system.order()) break;
    system = projected(system, pencil.left.leftCols(rank).transpose(), pencil.left.leftCols(rank));
  }
  return system;
}

// Cutting states off moves the poles that stay by about kDuplicate. This puts integrators back.
Matrix with_exact_integrators(const Matrix& a, Index most, Boundary boundary) {
  const Svd parts = svd(a - boundary.integrator() * identity(a.rows()));
  const Index count = std::min(most, (parts.values.array() < kOnCircle).count());
  const Matrix moved = parts.left.rightCols(count) * parts.values.tail(count).asDiagonal();
  return a - times_transposed(moved, parts.right.rightCols(count));
}

// Unlike minimal(), this trusts the scales of the states, which the cascades have chosen.
// `integrating` counts the entries that have an integrator.
System without_duplicates(System system, Index integrating, Boundary boundary) {
  const Index order = system.order();
  for (int side = 0; side < 2 && integrating > 1; ++side)
    system = transposed(with_reached_integrators(system, boundary));
  for (int side = 0; side < 2; ++side) {
    const Matrix basis = reachable_states(system.a, system.b, kDuplicate).basis;
    if (basis.cols() < system.order()) {
      // Weak directions leave the basis less orthogonal than slow poles can bear.
      const Matrix kept = orthogonal_factor(basis).leftCols(basis.cols());
      system = projected(system, kept.transpose(), kept);
    }
    system = transposed(system);
  }
  if (integrating > 0 && system.order() < order)
    system.a = with_exact_integrators(system.a, integrating, boundary);
  return system;
}

void shift(MutableView values, int exponent) {
  values = values.unaryExpr([&](double value) { return std::ldexp(value, exponent); });
}

// Exponents for the rows and columns of a matrix, whose sums fit the exponents of its entries with
// states by least squares. What remains of an entry then depends on no choice of units.
Vector channel_exponents(const std::vector<Cascade>& entries, Index outputs, Index inputs) {
  Matrix normal = Matrix::Zero(outputs + inputs, outputs + inputs);
  Vector sums = Vector::Zero(outputs + inputs);
  for (Index k = 0; k < outputs * inputs; ++k) {
    if (entries[k].system.order() == 0) continue;
    const Index row = k / inputs, column = outputs + k % inputs;
    for (const Index channel : {row, column}) {
      normal(channel, row) += 1;
      normal(channel, column) += 1;
      sums(channel) += entries[k].exponent;
    }
  }
  return least_squares(normal, sums).array().round();
}

// The entries side by side. Duplicates are sought in units that bring all entries near one.
System joined(const std::vector<Cascade>& entries, Index outputs, Index inputs, Index integrating,
              Boundary boundary) {
  Index order = 0;
  for (const Cascade& entry : entries) order += entry.system.order();
  const Eigen::VectorXi units = channel_exponents(entries, outputs, inputs).cast<int>();
  System whole{Matrix::Zero(order, order), Matrix::Zero(order, inputs),
               Matrix::Zero(outputs, order), Matrix::Zero(outputs, inputs)};
  Index used = 0;
  for (Index k = 0; k < outputs * inputs; ++k) {
    const auto& [entry, exponent] = entries[k];
    const Index row = k / inputs, column = k % inputs, states = entry.order();
    whole.d(row, column) = std::ldexp(entry.d(0, 0), exponent);
    if (states == 0) continue;
    const int size = exponent - units(row) - units(outputs + column);
    whole.a.block(used, used, states, states) = entry.a;
    whole.b.block(used, column, states, 1) = std::ldexp(1.0, size / 2) * entry.b;
    whole.c.block(row, used, 1, states) = std::ldexp(1.0, size - size / 2) * entry.c;
    used += states;
  }
  if (entries.size() > 1 && packed(whole).allFinite())
    whole = without_duplicates(whole, integrating, boundary);
  for (Index i = 0; i < outputs; ++i) shift(whole.c.middleRows(i, 1), units(i));
  for (Index j = 0; j < inputs; ++j) shift(whole.b.middleCols(j, 1), units(outputs + j));
  return whole;
}

Failure check_entry(const Factored& entry) {
  if (!(entry.zeros.cwiseAbs().allFinite() && entry.poles.cwiseAbs().allFinite() &&
        std::isfinite(entry.gain))) {
    return model_error("A zero, a pole or the gain is NaN or inf. Give finite numbers.");
  }
  if (const Index count = std::max(entry.poles.size(), entry.zeros.size()); count > kMaxLoopOrder) {
    return model_error("The model has order %td, past the limit of %td. Reduce it first.", count,
                       kMaxLoopOrder);
  }
  if (entry.zeros.size() > entry.poles.size() && entry.gain != 0) {
    return model_error(
        "The model is improper: it has more zeros (%td) than poles (%td), so it needs future "
        "inputs. Add poles at 0 to delay it.",
        entry.zeros.size(), entry.poles.size());
  }
  return {};
}

// The power of two by which a continuous model's roots come to at most 1.
double fastest_rate(const std::vector<Factored>& entries) {
  double fastest = 0;
  for (const Factored& entry : entries)
    fastest = std::max(fastest, largest(entry.poles.cwiseAbs()));
  if (fastest > 0) return 2 * binary_unit(fastest);
  for (const Factored& entry : entries)
    fastest = std::max(fastest, largest(entry.zeros.cwiseAbs()));
  return 2 * binary_unit(fastest);
}

}  // namespace sections
}  // namespace

Result<System> realize_sections(std::vector<Factored> entries, Index outputs, Index inputs,
                                Time time) {
  if (entries.empty() || static_cast<Index>(entries.size()) != outputs * inputs)
    return model_error("The model has no input or no output. Give it at least one of each.");
  Index order = 0;
  Index integrating = 0;
  double narrowest = 1;
  for (const Factored& entry : entries) {
    if (auto failure = sections::check_entry(entry)) return *failure;
  }
  const sections::Boundary boundary{time == Time::kContinuous};
  const double rate = boundary.continuous ? sections::fastest_rate(entries) : 1;
  for (Factored& entry : entries) {
    entry.zeros /= rate;
    entry.poles /= rate;
    const auto excess = static_cast<int>(entry.poles.size() - entry.zeros.size());
    entry.gain = std::ldexp(entry.gain, -excess * std::ilogb(rate));
    order += entry.poles.size();
    narrowest = std::min(narrowest, sections::narrowest_of(entry, boundary));
    if (((entry.poles.array() - boundary.integrator()).abs() < sections::kDuplicate).any())
      ++integrating;
  }
  if (order > 2 * kMaxLoopOrder) {
    return model_error(
        "The entries have %td poles in all, past the limit of %td. Give a state-space model.",
        order, 2 * kMaxLoopOrder);
  }
  std::vector<sections::Cascade> cascades;
  for (const Factored& entry : entries) {
    auto cascade = sections::cascade_of(entry, narrowest, boundary);
    if (!cascade) return cascade.error();
    cascades.push_back(std::move(*cascade));
  }
  System whole = sections::joined(cascades, outputs, inputs, integrating, boundary);
  whole.a *= rate;
  whole.b *= rate;
  if (!packed(whole).allFinite())
    return model_error("The model's response is too large for double precision. Rescale it.");
  if (auto failure = check(whole, "the transfer function")) return *failure;
  return whole;
}

}  // namespace dissipa
