#include "loop/network.hpp"

#include <algorithm>

#include "linalg/decompositions.hpp"
#include "linalg/similarity.hpp"

namespace dissipa {
namespace {

// The inverse of I - loop, unless a relative change of 1e-10 in its entries can make it singular.
// Bauer's condition number, the spectral radius below, does not depend on the signals' units.
std::optional<Matrix> return_difference_inverse(const Matrix& loop) {
  const Index size = loop.rows();
  const Vector scales = balancing_scales(loop);
  const Matrix balanced = in_scales(loop, scales);

  // Without an algebraic loop the Neumann series ends, and keeps every structural zero.
  Matrix sum = identity(size);
  Matrix step = loop;
  for (Index reach = 1; reach < 2 * size && largest(step) != 0; reach *= 2) {
    sum += times(step, sum);
    step = times(step, step);
  }
  if (largest(step) == 0 && sum.allFinite()) return sum;

  const Matrix inverse = solve(identity(size) - balanced, identity(size));
  if (!inverse.allFinite()) return {};
  const Matrix sensitivity = times(inverse.cwiseAbs(), identity(size) + balanced.cwiseAbs());
  if (largest(sensitivity) * real(size) > 1e10 && spectral_radius(sensitivity) > 1e10) return {};
  return in_scales(inverse, scales.cwiseInverse());
}

std::optional<System> closed(const System& open, const Wiring& wiring) {
  const auto inverse = return_difference_inverse(times(open.d, wiring.feedback));
  if (!inverse) return {};
  const Matrix y_from_state = times(*inverse, open.c);
  const Matrix y_from_w = times(*inverse, open.d, wiring.entry);
  return System{open.a + times(open.b, wiring.feedback, y_from_state),
                times(open.b, times(wiring.feedback, y_from_w) + wiring.entry),
                times(wiring.exit, y_from_state), times(wiring.exit, y_from_w) + wiring.direct};
}

Failure check_sizes(const Wiring& wiring, Index inputs, Index outputs) {
  const auto& [feedback, entry, exit, direct] = wiring;
  if (feedback.rows() == inputs && feedback.cols() == outputs && entry.rows() == inputs &&
      exit.cols() == outputs && entry.cols() == direct.cols() && exit.rows() == direct.rows()) {
    return {};
  }
  return model_error(
      "The wiring does not fit blocks with %td inputs and %td outputs in all. Give one row for "
      "each block input and one column for each block output.",
      inputs, outputs);
}

Failure check_block(const Block& block) {
  const auto fits = [&](const System& system, const std::vector<Matrix>& deviations) {
    return system.inputs() == block.system.inputs() && system.outputs() == block.system.outputs() &&
           std::all_of(deviations.begin(), deviations.end(), [&](const Matrix& deviation) {
             return deviation.rows() == system.order() + system.outputs() &&
                    deviation.cols() == system.order() + system.inputs();
           });
  };
  if (auto failure = check(block.system, "a model")) return failure;
  bool sound = fits(block.system, block.deviations);
  for (const Rival& rival : block.rivals) {
    if (auto failure = check(rival.system, "a plant's rival")) return failure;
    sound = sound && fits(rival.system, rival.deviations) && rival.handicap >= 0;
  }
  if (sound) return {};
  return model_error("A plant's uncertainty does not fit its model. Build the plant again.");
}

// Whether a signal can leave each block and come back to it.
std::vector<bool> on_cycles(const std::vector<Block>& blocks, const Matrix& feedback) {
  const auto count = static_cast<Index>(blocks.size());
  Matrix takes(0, 0);
  Matrix gives(0, 0);
  for (const Block& block : blocks) {
    takes = block_diagonal(takes, Matrix::Ones(1, block.system.inputs()));
    gives = block_diagonal(gives, Matrix::Ones(block.system.outputs(), 1));
  }
  Matrix reach = times(takes, feedback.cwiseAbs(), gives).cwiseSign();
  for (Index steps = 1; steps < count; steps *= 2)
    reach = (reach + times(reach, reach)).cwiseSign();
  std::vector<bool> cyclic;
  for (Index k = 0; k < count; ++k) cyclic.push_back(reach(k, k) > 0);
  return cyclic;
}

}  // namespace

Result<Network> Network::of(std::vector<Block> blocks, Wiring wiring) {
  Index order = 0;
  Index inputs = 0;
  Index outputs = 0;
  for (const Block& block : blocks) {
    if (auto failure = check_block(block)) return *failure;
    const System& system = block.system;
    order += system.order();
    inputs += system.inputs();
    outputs += system.outputs();
  }
  if (order > kMaxLoopOrder || std::max(inputs, outputs) > 4 * kMaxLoopChannels) {
    return model_error(
        "The loop has order %td and %td signals, past the limits of %td and %td. Reduce the "
        "controller or the weights.",
        order, std::max(inputs, outputs), kMaxLoopOrder, 4 * kMaxLoopChannels);
  }
  if (auto failure = check_sizes(wiring, inputs, outputs)) return *failure;

  Network network;
  network.blocks_ = std::move(blocks);
  network.wiring_ = std::move(wiring);
  auto system = network.system_with(Vector());
  if (!system) {
    return model_error(
        "The loop is ill-posed: the feedthroughs form an algebraic loop without a unique solution "
        "(for a plant and a controller, I + D_plant D_controller is singular). Change a "
        "feedthrough, or add a sample of delay.");
  }
  if (auto failure = check(*system, "the closed loop")) return *failure;
  network.system_ = std::move(*system);
  return network;
}

Result<Network> Network::of(Block block) {
  const Index inputs = block.system.inputs();
  const Index outputs = block.system.outputs();
  if (auto failure = check(block.system, "the model")) return *failure;
  return of(std::vector<Block>{std::move(block)},
            {Matrix::Zero(inputs, outputs), identity(inputs), identity(outputs),
             Matrix::Zero(outputs, inputs)});
}

Result<Network> Network::of(const std::vector<Network>& parts, const Wiring& wiring) {
  // The wiring of the parts, and that between them, are two static systems in feedback.
  std::vector<Block> blocks;
  Wiring inner{Matrix(0, 0), Matrix(0, 0), Matrix(0, 0), Matrix(0, 0)};
  for (const Network& part : parts) {
    blocks.insert(blocks.end(), part.blocks_.begin(), part.blocks_.end());
    inner = {block_diagonal(inner.feedback, part.wiring_.feedback),
             block_diagonal(inner.entry, part.wiring_.entry),
             block_diagonal(inner.exit, part.wiring_.exit),
             block_diagonal(inner.direct, part.wiring_.direct)};
  }
  if (auto failure = check_sizes(wiring, inner.direct.cols(), inner.direct.rows())) return *failure;
  const auto joined = closed({inner.feedback, inner.entry, inner.exit, inner.direct}, wiring);
  if (!joined) {
    return model_error(
        "The loop is ill-posed: a signal feeds straight back to itself through the wiring of an "
        "inner loop. Wire the blocks in one step, or add a sample of delay.");
  }
  return of(std::move(blocks), {joined->a, joined->b, joined->c, joined->d});
}

Vector Network::essential_states() const {
  const std::vector<bool> cyclic = on_cycles(blocks_, wiring_.feedback);
  Vector essential(system_.order());
  Index done = 0;
  for (std::size_t k = 0; k < blocks_.size(); ++k) {
    const Role role = blocks_[k].role;
    const bool counts = role == Role::kEssential || (role == Role::kByWiring && cyclic[k]);
    essential.segment(done, blocks_[k].system.order()).setConstant(counts ? 1 : 0);
    done += blocks_[k].system.order();
  }
  return essential;
}

// Where each block's errors start among all, and then their number.
std::vector<Index> Network::first_errors() const {
  std::vector<Index> first;
  Index count = 0;
  for (const Block& block : blocks_) {
    const auto twin = std::find_if(blocks_.begin(), blocks_.end(), [&](const Block& other) {
      return &other == &block || (block.source >= 0 && other.source == block.source &&
                                  other.deviations.size() == block.deviations.size());
    });
    first.push_back(&*twin == &block ? count : first[twin - blocks_.begin()]);
    if (&*twin == &block) count += static_cast<Index>(block.deviations.size());
  }
  first.push_back(count);
  return first;
}

Index Network::uncertainties() const { return first_errors().back(); }

std::optional<System> Network::system_with(const Vector& errors) const {
  const std::vector<Index> first = first_errors();
  System open = static_gain(Matrix(0, 0));
  for (std::size_t k = 0; k < blocks_.size(); ++k) {
    Matrix whole = packed(blocks_[k].system);
    if (errors.size() > 0) {
      Index at = first[k];
      for (const Matrix& deviation : blocks_[k].deviations) whole += errors(at++) * deviation;
    }
    open = appended(open, unpacked(whole, blocks_[k].system.order()));
  }
  return closed(open, wiring_);
}

std::vector<RivalNetwork> Network::rivals(double handicap_limit) const {
  std::vector<RivalNetwork> found;
  for (std::size_t k = 0; k < blocks_.size(); ++k) {
    if (first_of_same_plant(k) < k) continue;
    for (const Rival& rival : blocks_[k].rivals) {
      if (!(rival.handicap < handicap_limit)) continue;
      std::vector<Block> blocks;
      for (std::size_t j = 0; j < blocks_.size(); ++j) {
        const Block& block = blocks_[j];
        const bool same = first_of_same_plant(j) == k;
        blocks.push_back({same ? rival.system : block.system,
                          same ? rival.deviations : block.deviations, block.role, block.source,
                          block.unexcited});
      }
      auto network = of(std::move(blocks), wiring_);
      found.push_back({{}, rival.handicap});
      if (network) found.back().network = std::move(*network);
    }
  }
  return found;
}

bool Network::misleading() const {
  return std::any_of(blocks_.begin(), blocks_.end(),
                     [](const Block& block) { return block.misleading; });
}

std::vector<Band> Network::unexcited() const {
  std::vector<Band> all;
  for (const Block& block : blocks_)
    all.insert(all.end(), block.unexcited.begin(), block.unexcited.end());
  return merged(std::move(all));
}

std::vector<Band> Network::unresolved(double samples) const {
  std::vector<Band> all;
  for (const Block& block : blocks_) {
    const Testimony& testimony = block.testimony;
    if (testimony.samples < samples)
      all.insert(all.end(), testimony.unresolved.begin(), testimony.unresolved.end());
  }
  return merged(std::move(all));
}

std::size_t Network::first_of_same_plant(std::size_t block) const {
  std::size_t first = 0;
  while (first < block &&
         (blocks_[block].source < 0 || blocks_[first].source != blocks_[block].source))
    ++first;
  return first;
}

}  // namespace dissipa
