#include "base/interrupt.hpp"

namespace dissipa {
namespace {

thread_local InterruptScope* current = nullptr;

}  // namespace

InterruptScope::InterruptScope(bool (*poll)(void*), void* state)
    : poll_(poll), state_(state), outer_(current) {
  current = this;
}

InterruptScope::~InterruptScope() { current = outer_; }

bool InterruptScope::stopped() {
  stopped_ = stopped_ || poll_(state_);
  return stopped_;
}

bool interrupted() { return current != nullptr && current->stopped(); }

Error interruption() { return {ErrorKind::kInterrupted, "The work was interrupted."}; }

}  // namespace dissipa
