#include "numerics/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <future>
#include <mutex>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

#include "numerics/cores.hpp"

namespace exdiv::detail {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto poll_interval = std::chrono::milliseconds(50);

// One call by a user, shared by all its threads.
struct Call {
  const Execution& execution;
  std::thread::id caller = std::this_thread::get_id();
  Clock::time_point next_poll = Clock::now() + poll_interval;
  std::atomic<bool> stopped{false};

  void poll() {
    if (!execution.interrupted || std::this_thread::get_id() != caller || stopped) return;
    if (Clock::now() < next_poll) return;
    if (execution.interrupted()) stopped = true;
    next_poll = Clock::now() + poll_interval;
  }
};

struct Membership {
  Call* call = nullptr;
  bool may_spawn = true;
};
thread_local Membership current;

class Joined {
 public:
  explicit Joined(Membership membership) : outer_(current) { current = membership; }
  Joined(const Joined&) = delete;
  Joined& operator=(const Joined&) = delete;
  ~Joined() { current = outer_; }

 private:
  Membership outer_;
};

// Hands out ranges in order, so every range below a failed one is finished.
class Ranges {
 public:
  Ranges(std::size_t count, std::size_t grain) : count_(count), grain_(grain), failed_at_(count) {}

  template <class Work>
  bool run_next(const Work& work) {
    const std::size_t begin = next_.fetch_add(grain_);
    if (begin >= count_) return false;
    try {
      checkpoint();
      work(begin, std::min(begin + grain_, count_));
    } catch (...) {
      next_ = count_;
      const std::lock_guard<std::mutex> lock(mutex_);
      if (begin < failed_at_) {
        failed_at_ = begin;
        failure_ = std::current_exception();
      }
    }
    return true;
  }

  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  const std::size_t count_, grain_;
  std::atomic<std::size_t> next_{0};
  std::mutex mutex_;
  std::size_t failed_at_;
  std::exception_ptr failure_;
};

template <class Task>
std::vector<std::future<void>> start_threads(std::size_t count, const Task& task) {
  std::vector<std::future<void>> threads;
  threads.reserve(count);
  try {
    while (threads.size() < count) threads.push_back(std::async(std::launch::async, task));
  } catch (const std::system_error&) {
    return threads;  // The system has no more to give, and those that started will do.
  }
  return threads;
}

}  // namespace

void checkpoint() {
  Call* call = current.call;
  if (call == nullptr) return;
  call->poll();
  if (call->stopped) throw Interrupted();
}

void parallel_for(std::size_t count, std::size_t grain, const Execution& execution,
                  const std::function<void(std::size_t, std::size_t)>& work) {
  if (execution.threads < 0) {
    throw std::invalid_argument("threads must not be negative; got " +
                                std::to_string(execution.threads));
  }
  Call own{execution};
  Call& call = current.call != nullptr ? *current.call : own;
  const std::size_t range_count = (count + grain - 1) / grain;
  const bool may_spawn = current.may_spawn && range_count > 1 && call.execution.threads != 1;
  const Membership membership{&call, current.may_spawn && range_count <= 1};
  Ranges ranges(count, grain);
  const auto drain = [&] {
    const Joined joined(membership);
    while (ranges.run_next(work)) continue;
  };

  std::vector<std::future<void>> threads;
  if (may_spawn) {
    const std::size_t wanted = call.execution.threads > 0 ? call.execution.threads : usable_cores();
    threads = start_threads(std::min(wanted, range_count) - 1, drain);
  }
  drain();
  for (const auto& thread : threads) {
    while (thread.wait_for(poll_interval) != std::future_status::ready) call.poll();
  }
  if (call.stopped) throw Interrupted();
  ranges.rethrow();
}

}  // namespace exdiv::detail
