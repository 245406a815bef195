// What lies behind a system's handle.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/result.hpp"
#include "dissipa/dissipa.h"
#include "loop/network.hpp"

struct dissipa_system {
  struct PlantFacts {
    bool exact;
    dissipa::Index lag, depth, samples;
    std::vector<dissipa::Index> dead_time;
  };

  dissipa::Network network;
  bool is_model = false;  // Only a model takes its role from its place in a loop.
  std::optional<PlantFacts> plant{};
  std::string warnings{}, assumptions{};
};

namespace dissipa::capi {

// Adds a line to a text of warnings or assumptions, unless it is there already.
inline void add_warning(std::string& text, const std::string& line) {
  if (('\n' + text + '\n').find('\n' + line + '\n') != std::string::npos) return;
  text += text.empty() ? line : '\n' + line;
}

}  // namespace dissipa::capi
