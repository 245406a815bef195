// What lies behind a system's handle, and how loops are made of handles.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/note.hpp"
#include "behavior/diagnostics.hpp"
#include "capi/boundary.hpp"
#include "loop/configurations.hpp"
#include "synthesis/structure.hpp"

namespace dissipa::capi {

// Warnings or assumptions, each once, as the two texts of parallel lines that C reads.
class NoteLines {
 public:
  void add(const Note& note);
  void add_all(const Warnings& notes);

  const Warnings& notes() const { return notes_; }
  const char* texts() const { return texts_.c_str(); }
  const char* codes() const { return codes_.c_str(); }

 private:
  Warnings notes_;
  std::string texts_, codes_;
};

}  // namespace dissipa::capi

struct dissipa_system {
  struct PlantFacts {
    bool exact;
    dissipa::Index lag, depth, samples;
    std::vector<dissipa::Index> dead_time;
    dissipa::Diagnostics diagnostics;
  };

  dissipa::capi::Kind<0xD155A001> kind;
  dissipa::Network network;
  bool is_model = false;  // Only a model takes its role from its place in a loop.
  std::optional<PlantFacts> plant{};
  dissipa::capi::NoteLines warnings{}, assumptions{};
  std::optional<dissipa::PidGains> gains{};  // Of a tuned PI or PID.
  double sample_time = 0;                    // Known only where a model was sampled.
};

namespace dissipa::capi {

dissipa_system model_of(System system);

// The path from one input to one output.
Network entry_of(const Network& network, std::int32_t output, std::int32_t input);

// Gathers the parts of a loop, and their warnings and assumptions.
class Assembly {
 public:
  Network part(const dissipa_system* handle, Role role, const char* argument);
  // The matrices of a model, or none for null. A plant or a loop is refused.
  std::optional<System> optional_model(const dissipa_system* model, const char* argument);
  Weights weights(const dissipa_system* ws, const dissipa_system* wu, const dissipa_system* wt);
  // The system, with the warnings, assumptions and sample time of the parts.
  dissipa_system noted(dissipa_system system) const;
  dissipa_system loop(Result<Network> network) const {
    return noted({{}, checked(std::move(network))});
  }

 private:
  const dissipa_system& taken(const dissipa_system* handle, const char* argument);

  NoteLines warnings_, assumptions_;
  double sample_time_ = 0;
};

}  // namespace dissipa::capi
