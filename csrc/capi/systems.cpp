// Models, loops, and what all systems share.
#include <algorithm>

#include "capi/boundary.hpp"
#include "capi/system.hpp"
#include "loop/configurations.hpp"
#include "model/realization.hpp"

namespace dissipa::capi {
namespace {

dissipa_system model_of(System system) {
  return {checked(Network::of(Block{std::move(system), {}})), true};
}

// Without leading zeros, but with at least one coefficient.
Vector read_polynomial(const double* coefficients, std::int32_t length, const char* argument) {
  if (length < 1 || length > kMaxLoopOrder + 1) {
    refuse(DISSIPA_ERROR_SIZE, "The %s has %d coefficients. Give from 1 to %td.", argument, length,
           kMaxLoopOrder + 1);
  }
  require_ok(check_array(coefficients, length), argument);
  const Eigen::Map<const Vector> all(coefficients, length);
  if (!all.allFinite()) {
    refuse(DISSIPA_ERROR_MODEL,
           "There is a NaN or an infinity in the %s. Give finite coefficients.", argument);
  }
  Index first = 0;
  while (first + 1 < length && all(first) == 0) ++first;
  return all.tail(length - first);
}

void add_lines(std::string& text, const std::string& lines) {
  for (std::size_t start = 0; start < lines.size();) {
    const std::size_t end = std::min(lines.find('\n', start), lines.size());
    add_warning(text, lines.substr(start, end - start));
    start = end + 1;
  }
}

// Gathers the parts of a loop, and their warnings and assumptions.
class Assembly {
 public:
  Network part(const dissipa_system* handle, Role role, const char* argument) {
    const dissipa_system& system = required(handle, argument);
    add_lines(warnings_, system.warnings);
    add_lines(assumptions_, system.assumptions);
    if (!system.is_model) return system.network;
    return checked(Network::of(Block{system.network.system(), {}, role}));
  }

  dissipa_system loop(Result<Network> network) const {
    return {checked(std::move(network)), false, {}, warnings_, assumptions_};
  }

 private:
  std::string warnings_, assumptions_;
};

std::optional<System> weight_of(const dissipa_system* weight, const char* argument) {
  if (weight == nullptr) return {};
  if (!weight->is_model) {
    refuse(DISSIPA_ERROR_MODEL,
           "The weight `%s` is a plant or a loop. Give a model, or use dissipa_interconnect.",
           argument);
  }
  return weight->network.system();
}

}  // namespace
}  // namespace dissipa::capi

using namespace dissipa;
using namespace dissipa::capi;

dissipa_status dissipa_ss(int32_t order, int32_t inputs, int32_t outputs, const double* a,
                          const double* b, const double* c, const double* d,
                          dissipa_system** model) {
  return created(model, "model", [&] {
    require_count(order, 0, kMaxLoopOrder, "order");
    require_count(inputs, 1, kMaxLoopChannels, "inputs");
    require_count(outputs, 1, kMaxLoopChannels, "outputs");
    System system;
    system.a = read_matrix(a, order, order, "a");
    system.b = read_matrix(b, order, inputs, "b");
    system.c = read_matrix(c, outputs, order, "c");
    system.d = read_matrix(d, outputs, inputs, "d");
    return model_of(std::move(system));
  });
}

dissipa_status dissipa_tf(const double* numerator, int32_t numerator_length,
                          const double* denominator, int32_t denominator_length,
                          dissipa_system** model) {
  return created(model, "model", [&] {
    std::vector<Ratio> entries(1);
    entries[0].numerator = read_polynomial(numerator, numerator_length, "numerator");
    entries[0].denominator = read_polynomial(denominator, denominator_length, "denominator");
    return model_of(checked(realize(entries, 1, 1)));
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
    Weights weights;
    weights.sensitivity = weight_of(ws, "ws");
    weights.effort = weight_of(wu, "wu");
    weights.complementary = weight_of(wt, "wt");
    return assembly.loop(mixed_sensitivity(first, second, std::move(weights)));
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

const char* dissipa_system_warnings(const dissipa_system* system) {
  return system == nullptr ? "" : system->warnings.c_str();
}

const char* dissipa_system_assumptions(const dissipa_system* system) {
  return system == nullptr ? "" : system->assumptions.c_str();
}

void dissipa_system_free(dissipa_system* system) { delete system; }
