// The caller's progress callback, during one call.
#pragma once

#include <chrono>

#include "base/interrupt.hpp"
#include "dissipa/dissipa.h"

namespace dissipa::capi {

class Watch {
 public:
  Watch();
  ~Watch();
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;

  // Whether this thread's current call was cancelled, so that what the core returned is half made.
  static bool cancelled();

 private:
  static bool poll(void* self);

  Watch* outer_;  // Not null for a call that the callback itself makes, which is not watched.
  InterruptScope scope_;
  const char* stage_ = nullptr;
  std::chrono::steady_clock::time_point told_{};
  bool cancelled_ = false;
};

}  // namespace dissipa::capi
