// A loop with blocks that are known only to lie in a set.
#pragma once

#include "loop/network.hpp"

namespace dissipa {

// In the network the block is a static gain, the centre of its set. Its members add `radius` times
// any causal system with a gain of at most 1.
struct Unknown {
  Index block;
  double radius;
  bool memoryless;  // A sector: each channel has a nonlinearity of its own, without dynamics.
};

// Channels that one system of gain 1 or less connects.
struct Port {
  Index first, size;
};

// The loop from [p; w] to [q; z], where those systems take q to p.
struct Opened {
  Network network;
  std::vector<Port> ports;
  Index channels;  // Of p, and of q.
};
Result<Opened> opened(const Network& network, const std::vector<Unknown>& unknowns);

// The loop with these linear members in the unknowns' places.
Result<Network> with_members(const Network& network, const std::vector<Unknown>& unknowns,
                             const std::vector<System>& members);

// The same blocks from inputs in other units, and to the outputs that `outputs` makes.
Result<Network> rewired(const Network& network, const Matrix& inputs, const Matrix& outputs);

}  // namespace dissipa
