// Lets a host stop long work. Loops leave early once `interrupted()` is true, and the entry
// points then return `interruption()` in place of their half-made result.
#pragma once

#include "base/result.hpp"

namespace dissipa {

// While it lives, `poll(state)` is asked on this thread whether to stop. A yes is final.
class InterruptScope {
 public:
  InterruptScope(bool (*poll)(void*), void* state);
  ~InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;

  bool stopped();

 private:
  bool (*poll_)(void*);
  void* state_;
  bool stopped_ = false;
  InterruptScope* outer_;
};

bool interrupted();
Error interruption();

}  // namespace dissipa
