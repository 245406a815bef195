// From a simulated record to the gain of the paper's first example, on the core alone.
#include <cmath>
#include <cstdio>
#include <vector>

#include "base/random.hpp"
#include "behavior/plant.hpp"
#include "dissipativity/analysis.hpp"
#include "loop/configurations.hpp"

namespace dissipa {
namespace {

// The sensitivity of (z + 0.5) / (z - 0.5) under the controller (z + 0.3) / (z - 1).
Result<Answer> example_gain(double horizon) {
  constexpr Index kSamples = 300;
  std::vector<double> u;
  std::vector<double> y;
  Random random;
  double state = 1;
  for (Index t = 0; t < kSamples; ++t) {
    u.push_back(random.normal());
    y.push_back(state + u.back());
    state = 0.5 * state + u.back();
  }
  const auto record = Record::of({{{u.data(), 1, 1}, {y.data(), 1, 1}, kSamples}}, 1, 1);
  if (!record) return record.error();
  const auto found = identify(*record, {});
  if (!found) return found.error();

  const Matrix one = identity(1);
  const auto plant = Network::of(Block{found->system, {}});
  if (!plant) return plant.error();
  const auto controller = Network::of(Block{{one, one, 1.3 * one, one}, {}});
  if (!controller) return controller.error();
  const auto loop = mixed_sensitivity(*plant, *controller, {});
  if (!loop) return loop.error();
  return l2_gain(*loop, horizon, 0.95);
}

bool gives(double horizon, double expected) {
  const auto gain = example_gain(horizon);
  if (!gain) {
    std::puts(gain.error().message.c_str());
    return false;
  }
  std::printf("horizon %g: gain %.12f, expected %.12f\n", horizon, gain->value, expected);
  return std::abs(gain->value - expected) < 1e-9 && gain->stable.value_or(false);
}

}  // namespace
}  // namespace dissipa

int main() {
  // From the dense convolution matrix, and from SLICOT's AB13DD.
  const bool finite = dissipa::gives(37, 1.0384974864261514);
  const bool endless = dissipa::gives(dissipa::kInfinity, 1.0428270433874478);
  return finite && endless ? 0 : 1;
}
