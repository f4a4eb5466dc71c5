// Lets the caller stop a long call. Long loops pass a checkpoint every so often.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <functional>
#include <thread>
#include <utility>

#include "core/runtime/bits.hpp"
#include "core/runtime/float_mode.hpp"

namespace eorank::detail {

struct Interrupted {};

// While it lives, the thread that made it asks `should_stop`, which must not throw, now and then.
class Watch {
 public:
  // Asking may have to wait for Python's lock.
  static constexpr std::chrono::milliseconds interval{100};

  // With `pauses`, no helper thread touches the asking thread's stack while it asks. The watch
  // itself must then lie elsewhere.
  explicit Watch(std::function<bool()> should_stop, bool pauses = false)
      : should_stop_(std::move(should_stop)),
        pauses_(pauses),
        outer_(std::exchange(current(), this)) {}
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch() { current() = outer_; }

  // The one over this thread's work, or null.
  static Watch*& current() {
    static thread_local Watch* watch = nullptr;
    return watch;
  }

  bool stopped() {
    if (std::this_thread::get_id() == owner_) {
      if (!stopped_ && Clock::now() - asked_ >= interval) ask();
    } else if (paused_) {
      leave_job();
      enter_job();
    }
    return stopped_;
  }

  // A helper thread calls these around each job, which is the only place where it calls `stopped`.
  void enter_job() {
    for (++at_work_; paused_; ++at_work_) {
      leave_job();
      while (paused_) std::this_thread::sleep_for(std::chrono::microseconds(50));
    }
  }
  void leave_job() { --at_work_; }

 private:
  using Clock = std::chrono::steady_clock;

  void ask() {
    paused_ = pauses_;
    while (pauses_ && at_work_ > 0) std::this_thread::yield();
    current() = nullptr;  // it may make a call of its own
    stopped_ = should_stop_();
    current() = this;
    enter_standard_floats();  // or set another mode
    paused_ = false;
    asked_ = Clock::now();
  }

  const std::function<bool()> should_stop_;
  const bool pauses_;
  Watch* const outer_;
  const std::thread::id owner_ = std::this_thread::get_id();
  Clock::time_point asked_ = Clock::now();
  std::atomic<bool> stopped_{false}, paused_{false};
  std::atomic<unsigned> at_work_{0};
};

EORANK_NOINLINE inline void checkpoint() {
  Watch* const watch = Watch::current();
  if (watch && watch->stopped()) throw Interrupted{};
}

// How many light steps may lie between two checkpoints.
constexpr size_t checkpoint_spacing = size_t{1} << 18;

// For loops that count.
EORANK_INLINE void checkpoint_at(size_t step) {
  if (EORANK_UNLIKELY(step % checkpoint_spacing == checkpoint_spacing - 1)) checkpoint();
}

// For the tightest loops: calls work(from, to) on consecutive pieces of [begin, end).
template <class Work>
EORANK_INLINE void in_pieces(size_t begin, size_t end, Work&& work) {
  for (;;) {
    const size_t to = std::min(end, begin + checkpoint_spacing);
    work(begin, to);
    if ((begin = to) == end) return;
    checkpoint();
  }
}

template <class From, class To>
void copy_in_pieces(const From* from, size_t n, To* to) {
  in_pieces(0, n,
            [=](size_t begin, size_t end) { std::copy(from + begin, from + end, to + begin); });
}

}  // namespace eorank::detail
