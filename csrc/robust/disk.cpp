#include "robust/disk.hpp"

#include "robust/scaled_gain.hpp"

namespace dissipa {

Result<Answer> disk_margin_of(const Network& sensitivity, std::optional<Index> channel,
                              bool diagonal, double confidence) {
  const Index size = sensitivity.inputs();
  const Matrix chosen = identity(size).middleRows(channel.value_or(0), channel ? 1 : size);
  const Wiring wiring{Matrix::Zero(size, size), chosen.transpose(), chosen,
                      -identity(chosen.rows()) / 2};
  const auto balanced = Network::of(std::vector<Network>{sensitivity}, wiring);
  if (!balanced) return balanced.error();
  auto peak = diagonal && chosen.rows() > 1 ? scaled_gain(*balanced, confidence)
                                            : l2_gain(*balanced, kInfinity, confidence);
  if (!peak) return peak;
  const auto inverse = [](double gain) { return gain > 0 ? 1 / gain : kInfinity; };
  peak->value = inverse(peak->value);
  if (auto& ends = peak->interval) ends = Interval{inverse(ends->high), inverse(ends->low)};
  return peak;
}

}  // namespace dissipa
