// All that depends on the compiler, which is GCC or Clang under any driver, or on the system.
#pragma once

#include <cfenv>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <random>
#include <thread>

#ifdef _WIN32
#include <io.h>

#include <filesystem>
#else
#include <pthread.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#endif
#ifdef __linux__
#include <sched.h>
#endif
#ifdef __x86_64__
#include <cpuid.h>
#endif

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define EORANK_SANITIZED
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define EORANK_SANITIZED
#endif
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
#define EORANK_NOT_UNROLLED _Pragma("GCC unroll 1")
#define EORANK_UNROLLED_BY_4 _Pragma("GCC unroll 4")
// Declares a vector type that may lie anywhere, or one that may not. Converts one lane by lane.
#define EORANK_VECTOR(Name, Item, count)                                \
  typedef Item Name __attribute__((vector_size(sizeof(Item) * (count)), \
                                   aligned(sizeof(Item) < 4 ? sizeof(Item) : 4), may_alias))
#define EORANK_ALIGNED_VECTOR(Name, Item, count) \
  typedef Item Name __attribute__((vector_size(sizeof(Item) * (count))))
#define EORANK_CONVERT __builtin_convertvector
// Picks lanes from two vectors of integers.
#ifdef __clang__
#define EORANK_SHUFFLE(Vector, a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define EORANK_SHUFFLE(Vector, a, b, ...) __builtin_shuffle(a, b, Vector{__VA_ARGS__})
#endif

namespace eorank::detail {

// Not to be divided, or converted to or from a double: clang-cl links no library for that.
__extension__ typedef unsigned __int128 u128;

// For x > 0.
EORANK_INLINE unsigned leading_zeros(std::uint64_t x) {
  return static_cast<unsigned>(__builtin_clzll(x));
}
EORANK_INLINE unsigned trailing_zeros(std::uint64_t x) {
  return static_cast<unsigned>(__builtin_ctzll(x));
}

#ifdef __x86_64__
struct X86Features {
  bool avx2, avx512;
};

// What both the processor and the system support.
inline X86Features x86_features() {
  const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  unsigned a, b, c, d, saved;  // the last is for the registers that the system keeps
  if (!__get_cpuid(1, &a, &b, &c, &d) || !has(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return {};
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !has(saved, 0x6)) return {};
  if (!has(b, bit_AVX2 | bit_BMI | bit_BMI2)) return {};
  return {true,
          has(b, bit_AVX512F | bit_AVX512VL | bit_AVX512DQ | bit_AVX512BW) && has(saved, 0xe0)};
}
#endif

// A thread's floating-point mode. Its standard form differs only in what can change a result or
// raise a signal: the rounding, the flushing of subnormal numbers, and the traps.
using FloatMode = std::uint64_t;
#if defined(__x86_64__)
// MXCSR, and above it the x87 control word, from which the C library takes its rounding.
EORANK_INLINE FloatMode float_mode() {
  std::uint32_t sse;
  std::uint16_t x87;
  __asm__ volatile("stmxcsr %0\n\tfnstcw %1" : "=m"(sse), "=m"(x87));
  return FloatMode{x87} << 32 | sse;
}
inline void set_float_mode(FloatMode mode) {
  const auto sse = static_cast<std::uint32_t>(mode);
  const auto x87 = static_cast<std::uint16_t>(mode >> 32);
  // The x87 would trap later on a flag that was raised while its trap was off.
  if (~x87 & 0x3f) __asm__ volatile("fnclex");
  __asm__ volatile("ldmxcsr %0\n\tfldcw %1" : : "m"(sse), "m"(x87) : "memory");
}
constexpr FloatMode standard_form(FloatMode mode) {
  constexpr FloatMode rounding = 0x0c00'0000'6000, flushing = 0x8040, no_traps = 0x003f'0000'1f80;
  return (mode & ~(rounding | flushing)) | no_traps;
}
#elif defined(__aarch64__)
EORANK_INLINE FloatMode float_mode() {
  FloatMode mode;
  __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
  return mode;
}
inline void set_float_mode(FloatMode mode) {
  __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory");
}
constexpr FloatMode standard_form(FloatMode) { return 0; }
#else
inline FloatMode float_mode() { return static_cast<FloatMode>(std::fegetround()); }
inline void set_float_mode(FloatMode mode) { std::fesetround(static_cast<int>(mode)); }
constexpr FloatMode standard_form(FloatMode) { return FE_TONEAREST; }
#endif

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

// False if the thread has not ended. Where the system cannot tell, this waits for it.
inline bool try_to_join([[maybe_unused]] std::thread& thread) {
#if defined(__linux__) && defined(__GLIBC__)
  if (pthread_tryjoin_np(thread.native_handle(), nullptr) == 0) {
    new (&thread) std::thread;  // without the destructor, which would take it to be running
    return true;
  }
  return false;
#else
  thread.join();
  return true;
#endif
}

// Returns whether it will be.
inline bool call_in_forked_children([[maybe_unused]] void (*function)()) {
#ifdef _WIN32
  return true;
#else
  return pthread_atfork(nullptr, nullptr, function) == 0;
#endif
}

inline std::uint64_t system_entropy() {
#ifdef __linux__
  std::uint64_t seed;  // a random_device is slow to set up
  if (getentropy(&seed, sizeof seed) == 0) return seed;
#endif
  std::random_device device;
  return std::uint64_t{device()} << 32 | device();
}

// Safe in a signal handler.
inline void write_unbuffered(int descriptor, const char* text, unsigned size) {
#ifdef _WIN32
  _write(descriptor, text, size);
#else
  [[maybe_unused]] const auto written = write(descriptor, text, size);
#endif
}

// On Windows the path is UTF-8.
inline std::FILE* open_to_read(const char* path) {
#ifdef _WIN32
  return _wfopen(std::filesystem::u8path(path).c_str(), L"rb");
#else
  return std::fopen(path, "rbe");
#endif
}

// Null if it cannot be mapped. Windows maps nothing, since a mapped file could not be replaced
// there.
inline const void* map_pages([[maybe_unused]] std::FILE* file, [[maybe_unused]] std::size_t& size) {
#ifndef _WIN32
  struct stat status;
  if (fstat(fileno(file), &status) != 0 || !S_ISREG(status.st_mode)) return nullptr;
  const auto bytes = static_cast<std::size_t>(status.st_size);
  const void* const pages = mmap(nullptr, bytes, PROT_READ, MAP_SHARED, fileno(file), 0);
  if (pages == MAP_FAILED) return nullptr;
  size = bytes;
  return pages;
#else
  return nullptr;
#endif
}
inline void unmap_pages([[maybe_unused]] const void* pages, [[maybe_unused]] std::size_t size) {
#ifndef _WIN32
  munmap(const_cast<void*>(pages), size);
#endif
}

// Failure is harmless.
inline void ask_for_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  madvise(start, bytes, MADV_HUGEPAGE);
#endif
}

}  // namespace eorank::detail
