// The threads that the core's parallel work runs on when Python is the host.
#include <atomic>
#include <cstdlib>
#include <future>
#include <system_error>

#include "bindings/convert.hpp"

namespace dissipa::bindings {
namespace {

thread_local Index allowed_threads = 1;
// Of the call that this thread works for: how many more may run.
thread_local std::atomic<Index>* spare_threads = nullptr;

bool flag_is_set(void* flag) { return *static_cast<std::atomic<bool>*>(flag); }

bool take_one(std::atomic<Index>& spare) {
  Index left = spare;
  while (left > 0 && !spare.compare_exchange_weak(left, left - 1)) {
  }
  return left > 0;
}

class Sharing {
 public:
  explicit Sharing(std::atomic<Index>& spare) : outer_(std::exchange(spare_threads, &spare)) {}
  ~Sharing() { spare_threads = outer_; }
  Sharing(const Sharing&) = delete;
  Sharing& operator=(const Sharing&) = delete;

 private:
  std::atomic<Index>* outer_;
};

}  // namespace

// A thread that has run out of tasks leaves its place to those that the last tasks start.
void spread_over_threads(Index count, const Task& task) {
  std::atomic<Index> own{allowed_threads - 1};
  std::atomic<Index>& spare = spare_threads != nullptr ? *spare_threads : own;
  std::atomic<Index> next{0};
  std::atomic<Index> running{1};
  std::atomic<bool> stop{false};
  const auto work = [&] {
    const Sharing sharing(spare);
    for (Index k = next++; k < count; k = next++) task(k);
    if (--running > 0) ++spare;
  };
  std::vector<std::future<void>> workers;  // Each waits for its thread, even on an exception.
  try {
    for (Index k = 1; k < count && take_one(spare); ++k) {
      ++running;
      workers.push_back(std::async(std::launch::async, [&] {
        const InterruptScope scope(flag_is_set, &stop);
        const ParallelScope parallel(spread_over_threads);
        work();
      }));
    }
  } catch (const std::system_error&) {
    --running;  // The system has no more.
  }
  work();
  for (std::future<void>& worker : workers) {
    do {
      stop = interrupted();
    } while (worker.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready);
    worker.get();
  }
}

void bind_threads(py::module_& module) {
  // glibc keeps freed memory up to twice the largest block that was freed. With less, threads hand
  // their work space back after each task, and the page faults cost what the threads gain.
  constexpr std::size_t kWorkSpace = 8 << 20;
  void* volatile block = std::malloc(kWorkSpace);
  std::free(block);
  module.def("allow_threads", [](Index count) { return std::exchange(allowed_threads, count); });
}

}  // namespace dissipa::bindings
