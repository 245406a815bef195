#include "capi/progress.hpp"

#include <utility>

namespace dissipa::capi {
namespace {

constexpr std::chrono::milliseconds kProgressPeriod{10};

thread_local dissipa_progress_callback progress_callback = nullptr;
thread_local void* progress_state = nullptr;
thread_local Watch* current_watch = nullptr;

}  // namespace

Watch::Watch() : outer_(std::exchange(current_watch, this)), scope_(poll, this) {}

Watch::~Watch() { current_watch = outer_; }

bool Watch::cancelled() { return current_watch != nullptr && current_watch->cancelled_; }

bool Watch::poll(void* self) {
  Watch& watch = *static_cast<Watch*>(self);
  if (progress_callback == nullptr || watch.outer_ != nullptr) return false;
  const Progress& progress = watch.scope_.progress();
  const auto now = std::chrono::steady_clock::now();
  if (progress.stage == watch.stage_ && now - watch.told_ < kProgressPeriod) return false;
  watch.cancelled_ = progress_callback(progress_state, progress.share, progress.stage) != 0;
  watch.stage_ = progress.stage;
  watch.told_ = std::chrono::steady_clock::now();
  return watch.cancelled_;
}

}  // namespace dissipa::capi

void dissipa_set_progress(dissipa_progress_callback callback, void* state) {
  dissipa::capi::progress_callback = callback;
  dissipa::capi::progress_state = state;
}
