// One ranking to make, and checked access to its candidates.
#pragma once

#include "core/group_codes.hpp"
#include "eorank/eorank.hpp"

namespace eorank::detail {

// What a candidate adds to its group's share.
enum class StepKind {
  relevance,  // p / T: Equal-Opportunity Ranking
  headcount,  // 1 / group size: demographic parity
};

// The order of equal probabilities: by position, or by a seeded hash of it.
class TieOrder {
 public:
  explicit TieOrder(std::optional<u64> seed)
      : shuffled_(seed.has_value()), salt_(seed ? mix(*seed + golden) : 0) {}

  bool shuffled() const { return shuffled_; }
  // When shuffled, higher keys go first.
  u64 key(u32 index) const { return mix(salt_ + index * golden) >> 1; }
  bool before(u32 a, u32 b) const {
    return shuffled_ && key(a) != key(b) ? key(a) > key(b) : a < b;
  }

 private:
  static constexpr u64 golden = 0x9e3779b97f4a7c15;
  bool shuffled_;
  u64 salt_;
};

// Throws for the first value in probs[0, n) that is no probability.
inline void check_probs(Probs probs, size_t n) {
  for (size_t i = 0; i < n; ++i) {
    const double p = probs[i];
    if (!(p >= 0 && p <= 1)) throw InvalidProbability(i, p);
  }
}

// Thrown from the middle of a pass, which need not have met the first bad value.
struct SawBadProbability {};

struct Query {
  Probs probs;
  const GroupCodes& codes;
  size_t n;
  size_t k;  // at most n
  StepKind steps;
  TieOrder ties;
  Threads threads;

  // Candidates with p = 0 move no share, so they form a list of their own, ranked last.
  u32 zero_code() const { return static_cast<u32>(codes.count()); }
  size_t lists() const { return codes.count() + 1; }

  // Reads the key and the list of `size` candidates.
  void read(size_t begin, size_t size, u64* keys, u32* list) const {
    const ProbFlags flags = kernels().read_probs((probs + begin).data, probs.is_float, size, keys);
    if (flags.any_invalid) throw SawBadProbability{};
    codes.read(begin, size, list);
    if (flags.any_zero && steps == StepKind::relevance) {
      const u32 zero = zero_code();
      for (size_t i = 0; i < size; ++i) list[i] += (zero - list[i]) & -u32{keys[i] == 0};
    }
  }

  // The `size` candidates from `next` on, or the last ones.
  Ahead ahead(size_t next, size_t size) const {
    next = std::min(next, n - size);
    const Labels labels = codes.labels() + next;
    return {static_cast<const char*>((probs + next).data), static_cast<const char*>(labels.data),
            probs.is_float ? 4u : 8u, labels.data ? labels.width : 0};
  }
};

}  // namespace eorank::detail
