#include "base/parallel.hpp"

#include <utility>

namespace dissipa {
namespace {

thread_local Spreader* host_spreader = nullptr;

}  // namespace

ParallelScope::ParallelScope(Spreader& spreader)
    : outer_(std::exchange(host_spreader, &spreader)) {}

ParallelScope::~ParallelScope() { host_spreader = outer_; }

void parallel_for(Index count, const Task& task) {
  if (host_spreader == nullptr || count < 2) {
    for (Index k = 0; k < count; ++k) task(k);
    return;
  }
  host_spreader->spread(count, task);
}

}  // namespace dissipa
