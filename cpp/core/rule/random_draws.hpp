// What a query's seed decides: the order of equal probabilities, and the stochastic method's draws.
#pragma once

#include <optional>

#include "core/kernels/kernels.hpp"

namespace eorank::detail {

// Both come from one SplitMix64 sequence: ties read it forwards, and draws backwards.
class RandomDraws {
 public:
  explicit RandomDraws(std::optional<u64> seed)
      : shuffled_(seed.has_value()), salt_(seed ? mix(*seed + golden) : 0) {}

  // The seed of query j, when a batch has one for all. The first query keeps it.
  static u64 seed_of_query(u64 seed, size_t j) { return seed ^ mix(j * golden); }

  // Without a seed, equal probabilities keep their order.
  bool shuffled() const { return shuffled_; }
  // When shuffled, higher keys go first.
  u64 key(u32 index) const { return mix(salt_ + index * golden) >> 1; }
  // A bit for each of the 64 from `first` whose key is at least `least`.
  u64 high_keys(u32 first, u64 least) const {
    return kernels().mark_high_ties(salt_ + first * golden, least);
  }
  bool before(u32 a, u32 b) const {
    return shuffled_ && key(a) != key(b) ? key(a) > key(b) : a < b;
  }

  // Uniform, and strictly between 0 and 1. Draws count from 1.
  double draw(size_t number) const {
    return static_cast<double>(static_cast<i64>(mix(salt_ - number * golden) >> 11 | 1)) * 0x1p-53;
  }

 private:
  bool shuffled_;
  u64 salt_;
};

}  // namespace eorank::detail
