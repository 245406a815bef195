#include "base/parallel.hpp"

#include <utility>

namespace dissipa {
namespace {

thread_local ParallelScope::Spread host_spread = nullptr;

}  // namespace

ParallelScope::ParallelScope(Spread spread) : outer_(std::exchange(host_spread, spread)) {}

ParallelScope::~ParallelScope() { host_spread = outer_; }

void parallel_for(Index count, const Task& task) {
  const ParallelScope::Spread spread = host_spread;
  if (spread == nullptr || count < 2) {
    for (Index k = 0; k < count; ++k) task(k);
    return;
  }
  spread(count, task);
}

}  // namespace dissipa
