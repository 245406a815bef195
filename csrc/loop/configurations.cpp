#include "loop/configurations.hpp"

#include <array>

namespace dissipa {
namespace {

Wiring unconnected(const std::vector<Network>& parts, Index w, Index z) {
  Index inputs = 0;
  Index outputs = 0;
  for (const Network& part : parts) {
    inputs += part.inputs();
    outputs += part.outputs();
  }
  return {Matrix::Zero(inputs, outputs), Matrix::Zero(inputs, w), Matrix::Zero(z, outputs),
          Matrix::Zero(z, w)};
}

void join(Matrix& wires, Index to, Index from, Index count, double sign = 1) {
  wires.block(to, from, count, count).diagonal().setConstant(sign);
}

Result<Network> weight_on(const System& weight, Index channels, const char* name) {
  if (auto failure = check(weight, name)) return *failure;
  const bool scalar = weight.d.size() == 1;
  if (!scalar && weight.inputs() != channels) {
    return model_error(
        "The weight %s has %td inputs, but weighs %td channels. Give one with %td inputs, or a "
        "scalar one.",
        name, weight.inputs(), channels, channels);
  }
  if (scalar && weight.order() * channels > kMaxLoopOrder) {
    return model_error(
        "On %td channels the weight %s has order %td, past the limit of %td. Reduce it.", channels,
        name, weight.order() * channels, kMaxLoopOrder);
  }
  System whole = weight;
  for (Index k = 1; scalar && k < channels; ++k) whole = appended(whole, weight);
  return Network::of(Block{whole, {}, Role::kWeight});
}

// Parts: the plant, then the generalized plant, then the controller if there is one.
Result<Network> star_product(const std::vector<Network>& parts, const char* name) {
  const Index u = parts[0].inputs();
  const Index y = parts[0].outputs();
  const Index e = parts.size() > 2 ? parts[2].inputs() : 0;
  const Index f = parts.size() > 2 ? parts[2].outputs() : 0;
  const Index w = parts[1].inputs() - y - f;
  const Index z = parts[1].outputs() - u - e;
  if (w < 1 || z < 1) {
    return model_error(
        "%s has %td inputs and %td outputs, which leaves none for w or z. Give it more than %td "
        "inputs and more than %td outputs, ordered %s.",
        name, parts[1].inputs(), parts[1].outputs(), y + f, u + e,
        f > 0 ? "(y, w, f) -> (u, z, e)" : "(y, w) -> (u, z)");
  }
  Wiring wiring = unconnected(parts, w, z);
  join(wiring.feedback, 0, y, u);
  join(wiring.feedback, u, 0, y);
  join(wiring.entry, u + y, 0, w);
  join(wiring.exit, 0, y + u, z);
  join(wiring.feedback, u + y + w, y + u + z + e, f);
  join(wiring.feedback, u + y + w + f, y + u + z, e);
  return Network::of(parts, wiring);
}

}  // namespace

Result<Network> mixed_sensitivity(const Network& plant, const Network& controller,
                                  Weights weights) {
  const Index u = plant.inputs();
  const Index y = plant.outputs();
  if (controller.inputs() != y || controller.outputs() != u) {
    return model_error(
        "The controller has %td inputs and %td outputs, but the plant has %td outputs and %td "
        "inputs. Give a controller of %td x %td (outputs x inputs).",
        controller.inputs(), controller.outputs(), y, u, u, y);
  }
  if (!weights.sensitivity && !weights.effort && !weights.complementary)
    weights.sensitivity = static_gain(identity(1));

  struct Tap {
    const std::optional<System>& weight;
    const char* name;
    Index from, channels;
    bool error;  // It sees r - y.
  };
  const std::array<Tap, 3> taps{{{weights.sensitivity, "ws", 0, y, true},
                                 {weights.effort, "wu", y, u, false},
                                 {weights.complementary, "wt", 0, y, false}}};
  std::vector<Network> parts{plant, controller};
  Index z = 0;
  for (const Tap& tap : taps) {
    if (!tap.weight) continue;
    auto weight = weight_on(*tap.weight, tap.channels, tap.name);
    if (!weight) return weight;
    z += weight->outputs();
    parts.push_back(std::move(*weight));
  }

  Wiring wiring = unconnected(parts, y, z);
  join(wiring.feedback, 0, y, u);
  join(wiring.feedback, u, 0, y, -1);
  join(wiring.entry, u, 0, y);
  join(wiring.exit, 0, y + u, z);
  Index row = u + y;
  for (const Tap& tap : taps) {
    if (!tap.weight) continue;
    join(wiring.feedback, row, tap.from, tap.channels, tap.error ? -1 : 1);
    if (tap.error) join(wiring.entry, row, 0, y);
    row += tap.channels;
  }
  return Network::of(parts, wiring);
}

Result<Network> lft(const Network& plant, const Network& m) {
  return star_product({plant, m}, "M");
}

Result<Network> lft(const Network& plant, const Network& f, const Network& controller) {
  return star_product({plant, f, controller}, "F");
}

}  // namespace dissipa
