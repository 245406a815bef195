// Plants and models, wired together.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "model/band.hpp"
#include "model/rival.hpp"
#include "model/system.hpp"
#include "model/testimony.hpp"

namespace dissipa {

// What a block's modes mean for internal stability.
enum class Role : std::uint8_t {
  kEssential,  // A plant or a controller: every mode counts.
  kWeight,     // A mode outside the feedback is excused if it cancels between w and z.
  kByWiring,   // Essential if the block lies on a cycle.
};

struct Block {
  System system;
  std::vector<Matrix> deviations;  // See Plant.
  Role role = Role::kEssential;
  std::int64_t source = -1;       // Blocks with the same source, from 0 up, are one plant.
  std::vector<Band> unexcited{};  // Where a noisy plant is an extrapolation.
  std::vector<Rival> rivals{};
  bool misleading = false;  // See Plant.
  Testimony testimony{};
};

// With v all blocks' inputs and y all their outputs:
//     v = feedback y + entry w,    z = exit y + direct w.
struct Wiring {
  Matrix feedback, entry, exit, direct;
};

struct RivalNetwork;

class Network {
 public:
  // Refuses sizes that do not fit, and an algebraic loop without a unique solution.
  static Result<Network> of(std::vector<Block> blocks, Wiring wiring);
  static Result<Network> of(Block block);
  // Wires networks together as if they were blocks. The result holds their blocks.
  static Result<Network> of(const std::vector<Network>& parts, const Wiring& wiring);

  const std::vector<Block>& blocks() const { return blocks_; }
  const Wiring& wiring() const { return wiring_; }
  // From w to z, with the blocks' states in order.
  const System& system() const { return system_; }
  Index inputs() const { return system_.inputs(); }
  Index outputs() const { return system_.outputs(); }

  // 1 for the states of essential blocks, 0 for the rest.
  Vector essential_states() const;

  // The number of independent errors in its plants.
  Index uncertainties() const;
  // The system when each has this many standard deviations; none if that loop is ill-posed.
  std::optional<System> system_with(const Vector& errors) const;

  // The network with one plant at a time replaced, wherever it occurs, by each of its rivals whose
  // handicap is below the limit. These networks have no rivals themselves.
  std::vector<RivalNetwork> rivals(double handicap_limit) const;
  bool misleading() const;
  // Where any of its plants is an extrapolation: ascending, and apart from each other.
  std::vector<Band> unexcited() const;
  // The same for the unresolved modes of the plants whose records are shorter than this.
  std::vector<Band> unresolved(double samples) const;
  // The first block that is the same plant as this one, which may be itself.
  std::size_t first_of_same_plant(std::size_t block) const;

 private:
  Network() = default;
  std::vector<Index> first_errors() const;

  std::vector<Block> blocks_;
  Wiring wiring_;
  System system_;
};

struct RivalNetwork {
  std::optional<Network> network;  // None if that loop is ill-posed.
  double handicap;
};

}  // namespace dissipa
