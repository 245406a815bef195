// Lets a host follow and stop long work. Loops leave early once `interrupted()` is true, and the
// entry points then return `interruption()` in place of their half-made result.
#pragma once

#include "base/result.hpp"

namespace dissipa {

// How far the work has come. Searches have no known length, so the share is a rough one, but it
// never falls.
struct Progress {
  double share = 0;
  const char* stage = "starting";
};

class ProgressStage;

// While it lives, `poll(state)` is asked on this thread whether to stop. A yes is final.
class InterruptScope {
 public:
  InterruptScope(bool (*poll)(void*), void* state);
  ~InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;

  bool stopped();
  const Progress& progress() const { return progress_; }

 private:
  friend class ProgressStage;

  bool (*poll_)(void*);
  void* state_;
  bool stopped_ = false;
  InterruptScope* outer_;
  Progress progress_;
  ProgressStage* stage_ = nullptr;
};

// While it lives, the work is between two shares of the stage around it, or of the whole. The
// outermost stage gives the name.
class ProgressStage {
 public:
  ProgressStage(double from, double to, const char* name);
  ~ProgressStage();
  ProgressStage(const ProgressStage&) = delete;
  ProgressStage& operator=(const ProgressStage&) = delete;

  // Goes on from the end of this stage.
  void next(double to, const char* name);

 private:
  void enter(double from, double to, const char* name);

  InterruptScope* scope_;
  ProgressStage* outer_ = nullptr;
  double end_ = 0;             // As it was given.
  double low_ = 0, high_ = 0;  // As shares of the whole.
};

bool interrupted();
Error interruption();

}  // namespace dissipa
