// The threads that the core's parallel work runs on when Python is the host.
#include <atomic>
#include <future>
#include <system_error>

#include "bindings/convert.hpp"

namespace dissipa::bindings {
namespace {

thread_local Index allowed_threads = 1;

bool flag_is_set(void* flag) { return *static_cast<std::atomic<bool>*>(flag); }

}  // namespace

void spread_over_threads(Index count, const Task& task) {
  std::atomic<Index> next{0};
  std::atomic<bool> stop{false};
  const auto work = [&] {
    for (Index k = next++; k < count; k = next++) task(k);
  };
  std::vector<std::future<void>> workers;  // Each waits for its thread, even on an exception.
  try {
    for (Index k = 1; k < std::min(count, allowed_threads); ++k) {
      workers.push_back(std::async(std::launch::async, [&] {
        const InterruptScope scope(flag_is_set, &stop);
        work();
      }));
    }
  } catch (const std::system_error&) {
    allowed_threads = static_cast<Index>(workers.size()) + 1;  // The system has no more.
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
  module.def("allow_threads", [](Index count) { return std::exchange(allowed_threads, count); });
}

}  // namespace dissipa::bindings
