#include "robust/family.hpp"

namespace dissipa {

Result<Opened> opened(const Network& network, const std::vector<Unknown>& unknowns) {
  const auto& [feedback, entry, exit, direct] = network.wiring();
  Matrix to_outputs(feedback.cols(), 0);  // From p to the blocks' outputs,
  Matrix of_inputs(0, feedback.rows());   // and from their inputs to q.
  std::vector<Port> ports;
  for (const auto& [block, radius, memoryless] : unknowns) {
    if (block < 0 || block >= static_cast<Index>(network.blocks().size()))
      return model_error("An unknown block is none of the loop's. Wire the loop again.");
    Index row = 0;
    Index column = 0;
    for (Index k = 0; k < block; ++k) {
      row += network.blocks()[k].system.inputs();
      column += network.blocks()[k].system.outputs();
    }
    const Index size = radius > 0 ? network.blocks()[block].system.inputs() : 0;
    for (Index k = 0; k < size; k += memoryless ? 1 : size)
      ports.push_back({of_inputs.rows() + k, memoryless ? 1 : size});
    to_outputs =
        side_by_side(to_outputs, radius * identity(feedback.cols()).middleCols(column, size));
    of_inputs = stacked(of_inputs, identity(feedback.rows()).middleRows(row, size));
  }
  const Matrix exits = stacked(times(of_inputs, feedback), exit);
  auto whole = Network::of(
      network.blocks(),
      {feedback, side_by_side(times(feedback, to_outputs), entry), exits,
       side_by_side(times(exits, to_outputs), stacked(times(of_inputs, entry), direct))});
  if (!whole) return whole.error();
  return Opened{std::move(*whole), std::move(ports), of_inputs.rows()};
}

Result<Network> with_members(const Network& network, const std::vector<Unknown>& unknowns,
                             const std::vector<System>& members) {
  std::vector<Block> blocks = network.blocks();
  for (std::size_t k = 0; k < unknowns.size(); ++k) blocks[unknowns[k].block].system = members[k];
  return Network::of(std::move(blocks), network.wiring());
}

Result<Network> rewired(const Network& network, const Matrix& inputs, const Matrix& outputs) {
  const auto& [feedback, entry, exit, direct] = network.wiring();
  return Network::of(network.blocks(), {feedback, times(entry, inputs), times(outputs, exit),
                                        times(outputs, direct, inputs)});
}

}  // namespace dissipa
