// The helper threads of one call. They start on first use and stay for its later stages, since
// starting a thread can cost as much as a stage. None outlives the call, so a forked child is safe.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "core/runtime/interrupt.hpp"

namespace eorank::detail {

class HelperThreads {
 public:
  // The size counts the caller.
  explicit HelperThreads(unsigned size) : size_(size) {}
  HelperThreads(const HelperThreads&) = delete;
  HelperThreads& operator=(const HelperThreads&) = delete;
  ~HelperThreads() {
    if (helpers_.empty()) return;
    announce([&] { closing_ = true; });
    for (std::thread& helper : helpers_) {
      if (!poll([&] { return try_to_join(helper); })) helper.join();
    }
  }

  // Calls job(0), and job(i) on each helper i that is ready before that returns. So the job must
  // hand out its own work, and get it all done with any number of helpers. It must not throw.
  template <class Job>
  void run(const Job& job) {
    announce([&] {
      job_ = &job;
      call_ = [](const void* erased, unsigned member) {
        (*static_cast<const Job*>(erased))(member);
      };
    });
    start_helpers();
    job(0);
    announce([&] { job_ = nullptr; });
    await([&] { return busy_ == 0; });
  }

 private:
  void start_helpers() {
    try {
      for (; started_ < size_; ++started_)
        helpers_.emplace_back([this, member = started_, watch = Watch::current()] {
          const StandardFloats standard;
          serve(member, watch);
        });
    } catch (const std::exception&) {
      started_ = size_;  // go on with those that did start
    }
  }

  void serve(unsigned member, Watch* watch) {
    // A thread's exception state is allocated on first use, and the C library aborts if that
    // fails. Use it now, not when throwing bad_alloc.
    [[maybe_unused]] const volatile int in_flight = std::uncaught_exceptions();
    for (unsigned seen = 0;;) {
      await([&] { return news_ != seen; });
      std::unique_lock<std::mutex> lock(mutex_);
      seen = news_;
      if (closing_) return;
      if (!job_) continue;
      const auto [job, call] = std::pair(job_, call_);
      ++busy_;
      lock.unlock();
      if (watch) watch->enter_job();
      Watch::current() = watch;
      call(job, member);
      Watch::current() = nullptr;
      if (watch) watch->leave_job();
      lock.lock();
      --busy_;
      changed_.notify_all();
    }
  }

  template <class Change>
  void announce(Change change) {
    const std::lock_guard<std::mutex> lock(mutex_);
    change();
    ++news_;
    changed_.notify_all();
  }

  // Most waits are shorter than a sleeping thread takes to wake, so poll first.
  template <class Ready>
  static bool poll(Ready ready) {
    const auto patience = std::chrono::steady_clock::now() + std::chrono::microseconds(500);
    for (; !ready(); std::this_thread::yield()) {
      if (std::chrono::steady_clock::now() >= patience) return false;
    }
    return true;
  }

  template <class Ready>
  void await(Ready ready) {
    if (poll(ready)) return;
    while (!ready()) {
      if (Watch* const watch = Watch::current()) watch->stopped();  // for those still at work
      std::unique_lock<std::mutex> lock(mutex_);
      changed_.wait_for(lock, Watch::interval, ready);
    }
  }

  const unsigned size_;
  unsigned started_ = 1;  // the caller
  std::vector<std::thread> helpers_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<unsigned> news_{0}, busy_{0};
  const void* job_ = nullptr;
  void (*call_)(const void*, unsigned) = nullptr;
  bool closing_ = false;
};

// Costs nothing until its first job. Helpers that wait for one read only the heap: see `Watch`.
class Team {
 public:
  explicit Team(unsigned size) : size_(size) {}

  template <class Job>
  void run(const Job& job) {
    if (!helpers_) helpers_ = std::make_unique<HelperThreads>(size_);
    helpers_->run(job);
  }

 private:
  const unsigned size_;
  std::unique_ptr<HelperThreads> helpers_;
};

}  // namespace eorank::detail
