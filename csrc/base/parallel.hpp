// Work that a host may spread over its threads. The core starts none itself. It cuts work in the
// same way whatever the host does, and adds the parts up in order, so no result depends on threads.
#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <vector>

#include "base/limits.hpp"

namespace dissipa {

using Task = std::function<void(Index)>;

class Spreader {
 public:
  virtual void spread(Index count, const Task& task) = 0;

 protected:
  ~Spreader() = default;
};

// While it lives, parallel_for on this thread goes through the spreader.
class ParallelScope {
 public:
  explicit ParallelScope(Spreader& spreader);
  ~ParallelScope();
  ParallelScope(const ParallelScope&) = delete;
  ParallelScope& operator=(const ParallelScope&) = delete;

 private:
  Spreader* outer_;
};

// Calls task(0) to task(count - 1), in any order. A task may call this again.
void parallel_for(Index count, const Task& task);

inline void run_both(const std::function<void()>& first, const std::function<void()>& second) {
  parallel_for(2, [&](Index k) { (k == 0 ? first : second)(); });
}

// Hands make(0), make(1), ... to `take` in order, with only a few of them alive at a time.
template <class Make, class Take>
void map_in_order(Index count, const Make& make, const Take& take) {
  constexpr Index kBatch = 8;
  for (Index first = 0; first < count; first += kBatch) {
    const Index size = std::min(kBatch, count - first);
    std::vector<std::optional<decltype(make(first))>> made(size);
    parallel_for(size, [&](Index k) { made[k].emplace(make(first + k)); });
    for (auto& part : made) take(*part);
  }
}

}  // namespace dissipa
