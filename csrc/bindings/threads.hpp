// The threads that the core's parallel work runs on when Python is the host.
#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "base/parallel.hpp"

namespace dissipa::bindings {

// Those of one call. They start when there is work for them, and end with the call. A thread that
// has nothing to do takes a task of any loop, however deeply nested.
class Team final : public Spreader {
 public:
  Team();
  ~Team();
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  void spread(Index count, const Task& task) override;

 private:
  struct Job;

  void hire(Index wanted) noexcept;
  void serve();
  void announce();
  void await_change(std::unique_lock<std::mutex>& lock);
  // A task of the first open job from this number on. False if there is none.
  bool run_one(Index oldest, std::unique_lock<std::mutex>& lock);

  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Job*> open_;  // Those with tasks that no thread has taken, oldest first.
  std::vector<std::thread> workers_;
  Index most_workers_, idle_ = 0, jobs_ = 0;
  bool closing_ = false;
  std::atomic<bool> stop_{false};
  std::atomic<std::size_t> changes_{0};
};

}  // namespace dissipa::bindings
