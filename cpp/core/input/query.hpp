// One ranking to make, and checked access to its candidates.
#pragma once

#include "core/input/curves.hpp"
#include "core/plan/plan.hpp"
#include "core/plan/request.hpp"
#include "core/rule/random_draws.hpp"
#include "core/runtime/function_ref.hpp"

namespace eorank::detail {

// Thrown from the middle of a pass, which need not have met the first bad value.
struct SawBadProbability {};

// The input from candidate `from` on, which may lie past its end.
inline Ahead ahead_of(Probs probs, Labels labels, size_t from) {
  const size_t prob_bytes = probs.is_float ? 4 : 8, label_bytes = labels.data ? labels.width : 0;
  return {bit_cast<std::uintptr_t>(probs.data) + from * prob_bytes,
          bit_cast<std::uintptr_t>(labels.data) + from * label_bytes, prob_bytes, label_bytes};
}

// A bit for each candidate that is not in the pool, and how many come before each 64.
struct Excluded {
  const u64* bits = nullptr;  // null if none is
  const u32* before = nullptr;

  // Where a candidate would be if those had never been there.
  u32 place(u32 position) const {
    if (!bits) return position;
    return position - before[position / 64] -
           count_ones(bits[position / 64] & ~(~u64{0} << position % 64));
  }
};

struct Query {
  Probs probs;
  Codes codes;
  size_t n;
  size_t k;  // how many of each list's best may be needed; at most n
  StepKind steps;
  Plan plan = {};
  RandomDraws draws{std::nullopt};
  Threads threads = {};
  Excluded excluded = {};
  const u32* positions = nullptr;  // in the caller's query, if these have been gathered from it
  const FunctionRef<u32(u32)>* shortlisted = nullptr;  // their places, if they are a pool's best
  const Scores* scores = nullptr;                      // of the caller's query, if there are curves
  bool is_raw = false;                                 // whether `probs` are still those scores
  const double* boosts = nullptr;                      // for each code, in place of a method

  Shape shape() const { return {n, k, codes.count}; }

  // The p of `size` candidates.
  void read_probs(size_t begin, size_t size, double* out) const {
    if (is_raw) return scores->calibrate(begin, begin + size, out);
    for (size_t i = 0; i < size; ++i) out[i] = probs[begin + i];
  }

  u32 place_in_pool(u32 position) const {
    return shortlisted ? (*shortlisted)(position) : excluded.place(position);
  }

  // With a seed, the higher key wins among equal p.
  u64 tie_key(u32 position) const { return draws.key(place_in_pool(position)); }

  // Whether the first of two with equal p goes first.
  bool wins_tie(u32 a, u32 b) const { return draws.before(place_in_pool(a), place_in_pool(b)); }

  // Candidates with p = 0 move no share, so they form a list of their own, ranked last.
  u32 zero_code() const { return static_cast<u32>(codes.count); }
  size_t lists() const { return codes.count + 1; }

  // Reads the list of `size` candidates, and checks nothing. Returns a bound on them.
  size_t read_lists(size_t begin, size_t size, u32* list) const {
    codes.copy(begin, size, list);
    return codes.count + (steps == StepKind::relevance &&
                          kernels().list_zeros(probs + begin, size, zero_code(), list));
  }

  // What to prefetch in a single pass, which is at candidate `from`.
  Ahead ahead_in_pass(size_t from) const {
    return ahead_of(probs, codes.stored(), from + 2 * block_size);
  }

  // The `size` candidates from `next` on, or the last ones.
  Ahead ahead(size_t next, size_t size) const {
    return ahead_of(probs, codes.stored(), std::min(next, n - size));
  }
};

}  // namespace eorank::detail
