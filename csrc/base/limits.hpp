// The documented limits. Each is checked before the memory it guards is allocated.
#pragma once

#include <cstddef>

namespace dissipa {

using Index = std::ptrdiff_t;

constexpr Index kMaxChannels = 32;  // Inputs plus outputs of a record.
constexpr Index kMaxDepth = 512;
constexpr Index kMaxWindow = 1024;  // Depth times channels.
constexpr Index kMaxPlantOrder = 256;
constexpr Index kMaxLoopOrder = 512;
constexpr Index kMaxLoopChannels = 256;
constexpr double kMaxHorizon = 1e12;
constexpr Index kMaxWorstCaseValues = Index{1} << 27;

}  // namespace dissipa
