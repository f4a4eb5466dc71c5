// What the core needs from the compiler and the operating system.
#pragma once

#include <cstddef>
#include <cstdint>
#include <random>

#ifdef __linux__
#include <sched.h>
#include <sys/mman.h>
#include <unistd.h>
#endif

#define EORANK_UNLIKELY(condition) __builtin_expect(static_cast<bool>(condition), 0)
#define EORANK_UNPREDICTABLE(condition) __builtin_expect_with_probability(condition, 1, 0.5)
#define EORANK_INLINE inline __attribute__((always_inline))
#define EORANK_INLINE_LAMBDA __attribute__((always_inline))
#define EORANK_NOINLINE __attribute__((noinline))
#define EORANK_MAY_ALIAS __attribute__((may_alias))
#define EORANK_PREFETCH __builtin_prefetch
// A loop that is unrolled in full.
#define EORANK_EACH(i, count) _Pragma("GCC unroll 16") for (size_t i = 0; i < (count); ++i)
// Declares a vector type that may lie anywhere, and converts one lane by lane.
#define EORANK_VECTOR(Name, Item, count) \
  typedef Item Name __attribute__((vector_size(sizeof(Item) * (count)), aligned(4), may_alias))
#define EORANK_CONVERT __builtin_convertvector

namespace eorank::detail {

__extension__ typedef unsigned __int128 u128;

// For x > 0.
EORANK_INLINE unsigned leading_zeros(std::uint64_t x) {
  return static_cast<unsigned>(__builtin_clzll(x));
}
EORANK_INLINE unsigned trailing_zeros(std::uint64_t x) {
  return static_cast<unsigned>(__builtin_ctzll(x));
}

// The cores that this process may run on, or 0 if the system does not say.
inline unsigned affinity_count() {
#ifdef __linux__
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) {
    return static_cast<unsigned>(CPU_COUNT(&cores));
  }
#endif
  return 0;
}

// Keeps no state, so a forked child draws its own.
inline std::uint64_t fresh_seed() {
#ifdef __linux__
  std::uint64_t seed;  // a random_device can take longer to set up than a short ranking
  if (getentropy(&seed, sizeof seed) == 0) return seed;
#endif
  std::random_device device;
  return std::uint64_t{device()} << 32 | device();
}

// Failure is harmless.
inline void ask_for_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  madvise(start, bytes, MADV_HUGEPAGE);
#endif
}

}  // namespace eorank::detail
