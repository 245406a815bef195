// Loops, and what all systems share.
#include <algorithm>
#include <cmath>

#include "capi/system.hpp"

namespace dissipa::capi {

void NoteLines::add(const Note& note) {
  const auto same = [&](const Note& other) { return other.text == note.text; };
  if (std::any_of(notes_.begin(), notes_.end(), same)) return;
  const char* separator = notes_.empty() ? "" : "\n";
  texts_.append(separator).append(note.text);
  codes_.append(separator).append(name_of(note.code));
  notes_.push_back(note);
}

void NoteLines::add_all(const Warnings& notes) {
  for (const Note& note : notes) add(note);
}

dissipa_system model_of(System system) {
  return {{}, checked(Network::of(Block{std::move(system), {}})), true};
}

const dissipa_system& Assembly::taken(const dissipa_system* handle, const char* argument) {
  constexpr double kSame = 1e-6;  // Wide enough for a time that went through a float.
  const dissipa_system& system = required(handle, argument);
  if (sample_time_ == 0) sample_time_ = system.sample_time;
  if (system.sample_time > 0 && std::abs(system.sample_time / sample_time_ - 1) > kSame) {
    refuse(DISSIPA_ERROR_MODEL,
           "The argument `%s` is sampled at %g s, but another system at %g s. Give all one sample "
           "time.",
           argument, system.sample_time, sample_time_);
  }
  return system;
}

std::optional<System> Assembly::optional_model(const dissipa_system* model, const char* argument) {
  if (model == nullptr) return {};
  if (!taken(model, argument).is_model) {
    refuse(DISSIPA_ERROR_MODEL,
           "The argument `%s` is a plant or a loop. Give a model, or use dissipa_interconnect.",
           argument);
  }
  return model->network.system();
}

Weights Assembly::weights(const dissipa_system* ws, const dissipa_system* wu,
                          const dissipa_system* wt) {
  Weights found;
  found.sensitivity = optional_model(ws, "ws");
  found.effort = optional_model(wu, "wu");
  found.complementary = optional_model(wt, "wt");
  return found;
}

Network entry_of(const Network& network, std::int32_t output, std::int32_t input) {
  require_count(output, 0, network.outputs() - 1, "output");
  require_count(input, 0, network.inputs() - 1, "input");
  Wiring wiring;
  wiring.feedback.setZero(network.inputs(), network.outputs());
  wiring.entry = identity(network.inputs()).col(input);
  wiring.exit = identity(network.outputs()).row(output);
  wiring.direct.setZero(1, 1);
  return checked(Network::of(std::vector<Network>{network}, wiring));
}

Network Assembly::part(const dissipa_system* handle, Role role, const char* argument) {
  const dissipa_system& system = taken(handle, argument);
  warnings_.add_all(system.warnings.notes());
  assumptions_.add_all(system.assumptions.notes());
  if (!system.is_model) return system.network;
  return checked(Network::of(Block{system.network.system(), {}, role}));
}

dissipa_system Assembly::noted(dissipa_system system) const {
  system.warnings = warnings_;
  system.assumptions = assumptions_;
  system.sample_time = sample_time_;
  return system;
}

}  // namespace dissipa::capi

using namespace dissipa;
using namespace dissipa::capi;

dissipa_status dissipa_series(const dissipa_system* first, const dissipa_system* second,
                              dissipa_system** series) {
  return created(series, "series", [&] {
    Assembly assembly;
    std::vector<Network> parts;
    parts.push_back(assembly.part(first, Role::kEssential, "first"));
    parts.push_back(assembly.part(second, Role::kEssential, "second"));
    const Index inputs = parts[0].inputs(), link = parts[0].outputs(), outputs = parts[1].outputs();
    if (link != parts[1].inputs()) {
      refuse(DISSIPA_ERROR_MODEL,
             "The first system has %td outputs, and the second %td inputs. Give systems that fit.",
             link, parts[1].inputs());
    }
    if (first->is_model && second->is_model)
      return assembly.noted(model_of(in_series(parts[0].system(), parts[1].system())));
    Wiring wiring;
    wiring.feedback.setZero(inputs + link, link + outputs);
    wiring.feedback.bottomLeftCorner(link, link).setIdentity();
    wiring.entry = identity(inputs + link).leftCols(inputs);
    wiring.exit = identity(link + outputs).bottomRows(outputs);
    wiring.direct.setZero(outputs, inputs);
    return assembly.loop(Network::of(parts, wiring));
  });
}

dissipa_status dissipa_mixed_sensitivity(const dissipa_system* plant,
                                         const dissipa_system* controller, const dissipa_system* ws,
                                         const dissipa_system* wu, const dissipa_system* wt,
                                         dissipa_system** loop) {
  return created(loop, "loop", [&] {
    Assembly assembly;
    const Network first = assembly.part(plant, Role::kEssential, "plant");
    const Network second = assembly.part(controller, Role::kEssential, "controller");
    return assembly.loop(mixed_sensitivity(first, second, assembly.weights(ws, wu, wt)));
  });
}

dissipa_status dissipa_lft(const dissipa_system* plant, const dissipa_system* generalized,
                           const dissipa_system* controller, dissipa_system** loop) {
  return created(loop, "loop", [&] {
    Assembly assembly;
    const Network first = assembly.part(plant, Role::kEssential, "plant");
    const Network second = assembly.part(generalized, Role::kWeight, "generalized");
    if (controller == nullptr) return assembly.loop(lft(first, second));
    const Network third = assembly.part(controller, Role::kEssential, "controller");
    return assembly.loop(lft(first, second, third));
  });
}

dissipa_status dissipa_interconnect(const dissipa_system* const* systems, int32_t count,
                                    int32_t inputs, int32_t outputs, const double* feedback,
                                    const double* entry, const double* output, const double* direct,
                                    dissipa_system** loop) {
  return created(loop, "loop", [&] {
    constexpr Index kMostSignals = 4 * kMaxLoopChannels;
    require_count(count, 1, kMostSignals, "count");
    require_count(inputs, 1, kMaxLoopChannels, "inputs");
    require_count(outputs, 1, kMaxLoopChannels, "outputs");
    require_ok(check_array(systems, count), "systems");
    Index taken = 0;
    Index given = 0;
    Index order = 0;
    for (int32_t k = 0; k < count; ++k) {
      const System& system = required(systems[k], "systems[k]").network.system();
      taken += system.inputs();
      given += system.outputs();
      order += system.order();
    }
    if (order > kMaxLoopOrder || std::max(taken, given) > kMostSignals) {
      refuse(DISSIPA_ERROR_MODEL,
             "The loop has order %td and %td signals, past the limits of %td and %td. Give fewer "
             "or smaller systems.",
             order, std::max(taken, given), kMaxLoopOrder, kMostSignals);
    }
    Assembly assembly;
    std::vector<Network> parts;
    parts.reserve(count);
    for (int32_t k = 0; k < count; ++k) {
      parts.push_back(assembly.part(systems[k], Role::kByWiring, "systems[k]"));
    }
    const auto read = [](const double* values, Index rows, Index columns, const char* argument) {
      Matrix matrix = read_matrix(values, rows, columns, argument);
      if (!matrix.allFinite()) {
        refuse(DISSIPA_ERROR_MODEL, "There is a NaN or an infinity in `%s`. Give finite wiring.",
               argument);
      }
      return matrix;
    };
    Wiring wiring;
    wiring.feedback = read(feedback, taken, given, "feedback");
    wiring.entry = read(entry, taken, inputs, "entry");
    wiring.exit = read(output, outputs, given, "output");
    wiring.direct = read(direct, outputs, inputs, "direct");
    return assembly.loop(Network::of(parts, wiring));
  });
}

dissipa_status dissipa_system_size(const dissipa_system* system, int32_t* order, int32_t* inputs,
                                   int32_t* outputs) {
  return guarded([&] {
    const System& whole = required(system, "system").network.system();
    give(order, whole.order());
    give(inputs, whole.inputs());
    give(outputs, whole.outputs());
  });
}

dissipa_status dissipa_system_matrices(const dissipa_system* system, double* a, int64_t a_length,
                                       double* b, int64_t b_length, double* c, int64_t c_length,
                                       double* d, int64_t d_length) {
  return guarded([&] {
    const System& whole = required(system, "system").network.system();
    if (a != nullptr) require_room(a, a_length, whole.a.size(), "a");
    if (b != nullptr) require_room(b, b_length, whole.b.size(), "b");
    if (c != nullptr) require_room(c, c_length, whole.c.size(), "c");
    if (d != nullptr) require_room(d, d_length, whole.d.size(), "d");
    if (a != nullptr) write_matrix(whole.a, a);
    if (b != nullptr) write_matrix(whole.b, b);
    if (c != nullptr) write_matrix(whole.c, c);
    if (d != nullptr) write_matrix(whole.d, d);
  });
}

const char* dissipa_system_warnings(const dissipa_system* system) {
  return is_valid(system) ? system->warnings.texts() : "";
}

const char* dissipa_system_assumptions(const dissipa_system* system) {
  return is_valid(system) ? system->assumptions.texts() : "";
}

const char* dissipa_system_warning_codes(const dissipa_system* system) {
  return is_valid(system) ? system->warnings.codes() : "";
}

const char* dissipa_system_assumption_codes(const dissipa_system* system) {
  return is_valid(system) ? system->assumptions.codes() : "";
}

void dissipa_system_free(dissipa_system* system) { destroy(system); }
