#include "linalg/similarity.hpp"

#include <algorithm>
#include <cmath>

namespace dissipa {
namespace {

// Each squaring loses about this factor in accuracy, and the losses compound.
constexpr double kMostCirculation = 1e6;
constexpr double kLongestExponent = 0x1p40;  // Past the memory of any pole that counts as stable.
constexpr double kDiedOut = 1e-4;            // Of the circulation: 1 % is left of every mode.

// Tarjan's search (1972). A group is finished after all those that it drives.
class ComponentSearch {
 public:
  explicit ComponentSearch(const View& a) : a_(a), lowest_(a.rows(), kUnseen) {
    for (Index state = 0; state < a.rows(); ++state) {
      if (lowest_[state] == kUnseen) visit(state);
    }
  }

  std::vector<Indices> components;

 private:
  static constexpr Index kUnseen = -1;

  void visit(Index state) {
    const auto place = static_cast<Index>(stack_.size());
    lowest_[state] = place;
    stack_.push_back(state);
    for (Index driven = 0; driven < a_.rows(); ++driven) {
      if (a_(driven, state) == 0) continue;
      if (lowest_[driven] == kUnseen) visit(driven);
      lowest_[state] = std::min(lowest_[state], lowest_[driven]);
    }
    if (lowest_[state] < place) return;
    Indices& group = components.emplace_back(stack_.begin() + place, stack_.end());
    std::sort(group.begin(), group.end());
    for (const Index member : group) lowest_[member] = a_.rows();
    stack_.resize(place);
  }

  const View& a_;
  Indices lowest_, stack_;
};

}  // namespace

std::vector<Indices> strong_components(const View& a) { return ComponentSearch(a).components; }

Indices block_triangular_order(const View& a) {
  Indices order;
  for (const Indices& group : strong_components(a))
    order.insert(order.end(), group.begin(), group.end());
  return order;
}

Vector balancing_scales(const View& a) {
  Matrix work = a.cwiseAbs();
  work.diagonal().setZero();
  Vector scales = Vector::Ones(a.rows());
  bool moved = work.allFinite();
  for (int sweep = 0; moved && sweep < 100; ++sweep) {
    moved = false;
    for (Index i = 0; i < a.rows(); ++i) {
      const double column = work.col(i).sum();
      const double row = work.row(i).sum();
      if (column == 0 || row == 0 || (row < 3 * column && column < 3 * row)) continue;
      const double factor = std::exp2(std::round((std::log2(row) - std::log2(column)) / 2));
      work.col(i) *= factor;
      work.row(i) /= factor;
      scales(i) *= factor;
      moved = true;
    }
  }
  return scales;
}

Vector balancing_scales_from(const View& a, Index root) {
  const std::vector<Indices> groups = strong_components(a);
  Vector scales = Vector::Ones(a.rows());
  Index first = 0;
  for (std::size_t k = 0; k < groups.size(); ++k) {
    if (groups[k].size() > 1) scales(groups[k]) = balancing_scales(Matrix(a(groups[k], groups[k])));
    if (std::binary_search(groups[k].begin(), groups[k].end(), root)) first = static_cast<Index>(k);
  }
  Indices placed = groups[first];
  scales(placed) /= double{scales(root)};
  const auto coupling = [&](const Indices& to, const Indices& from) {
    double most = 0;
    for (const Index j : from) {
      for (const Index i : to) most = std::max(most, std::abs(a(i, j)) * scales(j) / scales(i));
    }
    return binary_unit(most);
  };
  // A group before the root's is only driven by those placed so far; one after it only drives them.
  const auto place = [&](const Indices& group) {
    scales(group) *= coupling(group, placed) / coupling(placed, group);
    placed.insert(placed.end(), group.begin(), group.end());
  };
  std::for_each(groups.rend() - first, groups.rend(), place);
  std::for_each(groups.begin() + first + 1, groups.end(), place);
  return scales;
}

Matrix in_scales(const View& a, const Vector& scales) {
  return scales.cwiseInverse().asDiagonal() * a * scales.asDiagonal();
}

double Squarings::circulation() const {
  double most = 0;
  for (Index i = 0; i < power_.rows(); ++i)
    most = std::max(most, power_.col(i).cwiseProduct(power_.row(i).transpose()).cwiseAbs().sum());
  return most;
}

bool Squarings::advance() {
  if (exponent_ >= kLongestExponent || !(circulation() <= kMostCirculation)) return false;
  multiply_into(spare_, power_, power_);
  if (!std::isfinite(spare_.sum())) return false;
  power_ = (spare_.array().abs() < 1e-280).select(0, spare_);  // Subnormal numbers are slow.
  exponent_ *= 2;
  return true;
}

bool powers_die_out(const View& a) {
  constexpr double kMostExponent = 5e5;  // That root of a half is under 1 - 1e-6.
  for (const Indices& group : strong_components(a)) {
    Squarings squarings(Matrix(a(group, group)));
    while (!(squarings.power().cwiseAbs().sum() < 0.5)) {
      if (2 * squarings.exponent() > kMostExponent || !squarings.advance()) return false;
    }
  }
  return true;
}

Vector scales_for_powers(const View& a) {
  Matrix envelope = a.cwiseAbs();
  Squarings squarings(a);
  while (a.rows() > 2 &&
         (squarings.exponent() < real(a.rows()) || squarings.circulation() > kDiedOut) &&
         squarings.advance()) {
    envelope = envelope.cwiseMax(squarings.power().cwiseAbs());
  }
  return balancing_scales(envelope);
}

}  // namespace dissipa
