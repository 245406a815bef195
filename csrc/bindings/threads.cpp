#include "bindings/threads.hpp"

#include <algorithm>
#include <cstdlib>
#include <system_error>

#include "bindings/convert.hpp"

namespace dissipa::bindings {
namespace {

thread_local Index allowed_threads = 1;

bool flag_is_set(void* flag) { return *static_cast<std::atomic<bool>*>(flag); }

}  // namespace

struct Team::Job {
  const Task& task;
  Index count, number;
  Index next = 0, running = 0;
  std::exception_ptr failure{};
};

Team::Team() : most_workers_(allowed_threads - 1) {}

Team::~Team() {
  {
    const std::scoped_lock lock(mutex_);
    closing_ = true;
    announce();
  }
  for (std::thread& worker : workers_) worker.join();
}

void Team::spread(Index count, const Task& task) {
  std::unique_lock lock(mutex_);
  Job job{task, count, jobs_++};
  open_.push_back(&job);
  hire(count - 1);
  announce();
  while (job.next < count || job.running > 0) {
    // An older job's task could keep this thread long after its own job is done.
    if (run_one(job.number, lock)) continue;
    await_change(lock);
  }
  if (job.failure) std::rethrow_exception(job.failure);
}

void Team::hire(Index wanted) noexcept {
  try {
    for (; wanted > idle_ && static_cast<Index>(workers_.size()) < most_workers_; ++idle_)
      workers_.emplace_back(&Team::serve, this);
  } catch (const std::exception&) {
    most_workers_ = 0;  // The system has no more.
  }
}

void Team::serve() {
  const InterruptScope scope(flag_is_set, &stop_);
  const ParallelScope parallel(*this);
  std::unique_lock lock(mutex_);
  while (!closing_) {
    --idle_;
    while (run_one(0, lock)) {
    }
    ++idle_;
    if (!closing_) await_change(lock);
  }
}

void Team::announce() {
  ++changes_;
  changed_.notify_all();
}

// Waking a thread takes as long as many a task, so it first stays awake for a moment.
void Team::await_change(std::unique_lock<std::mutex>& lock) {
  constexpr std::chrono::microseconds kAwake(100);
  constexpr std::chrono::milliseconds kPolling(50);
  const auto changed = [this, seen = changes_.load()] { return changes_ != seen; };
  lock.unlock();
  if (interrupted()) stop_ = true;
  const auto until = std::chrono::steady_clock::now() + kAwake;
  while (!changed() && std::chrono::steady_clock::now() < until) std::this_thread::yield();
  lock.lock();
  changed_.wait_for(lock, kPolling, changed);
}

bool Team::run_one(Index oldest, std::unique_lock<std::mutex>& lock) {
  const auto place = std::find_if(open_.begin(), open_.end(),
                                  [&](const Job* job) { return job->number >= oldest; });
  if (place == open_.end()) return false;
  Job& job = **place;
  const Index k = job.next++;
  if (job.next == job.count) open_.erase(place);
  ++job.running;
  lock.unlock();
  std::exception_ptr failure;
  try {
    job.task(k);
  } catch (...) {
    failure = std::current_exception();
  }
  if (interrupted()) stop_ = true;
  lock.lock();
  if (failure) job.failure = failure;
  if (--job.running == 0 && job.next == job.count) announce();
  return true;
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
