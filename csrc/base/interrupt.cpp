#include "base/interrupt.hpp"

#include <algorithm>
#include <utility>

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

ProgressStage::ProgressStage(double from, double to, const char* name) : scope_(current) {
  if (scope_ != nullptr) outer_ = std::exchange(scope_->stage_, this);
  enter(from, to, name);
}

ProgressStage::~ProgressStage() {
  if (scope_ != nullptr) scope_->stage_ = outer_;
}

void ProgressStage::next(double to, const char* name) { enter(end_, to, name); }

void ProgressStage::enter(double from, double to, const char* name) {
  if (scope_ == nullptr) return;
  const auto of_whole = [&](double share) {
    return outer_ == nullptr ? share : outer_->low_ + share * (outer_->high_ - outer_->low_);
  };
  end_ = to;
  low_ = of_whole(from);
  high_ = of_whole(to);
  Progress& progress = scope_->progress_;
  progress = {std::max(progress.share, low_), outer_ == nullptr ? name : progress.stage};
}

bool interrupted() { return current != nullptr && current->stopped(); }

Error interruption() { return {ErrorKind::kInterrupted, "The work was interrupted."}; }

}  // namespace dissipa
