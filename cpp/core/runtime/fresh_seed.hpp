// A seed for a call that was given none.
//
// Asking the system each time would add a tenth to a short ranking. So a process asks once, and
// counts on from there. A forked child asks again. Copies of a whole machine are told apart by the
// clock.
#pragma once

#include <atomic>
#include <chrono>

#include "core/runtime/bits.hpp"

namespace eorank::detail {

// It takes no lock, so that a fork is safe at any time.
inline u64 fresh_seed() {
  static std::atomic<u64> key{0}, count{0};
  static std::atomic<bool> watches_forks{false};
  if (key == 0) {
    if (!watches_forks) watches_forks = call_in_forked_children([] { key = 0; });
    if (!watches_forks) return system_entropy();
    key = system_entropy();
  }
  const auto now = static_cast<u64>(std::chrono::steady_clock::now().time_since_epoch().count());
  return mix(mix(key + count++ * golden) + now);
}

}  // namespace eorank::detail
