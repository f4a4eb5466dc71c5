// What each group can expect to find in a sample of traffic under some boosts. Fitting boosts asks
// this a few hundred times.
#pragma once

#include "core/rule/boosts.hpp"

namespace eorank::detail {

// Entry (query * k + j) * groups + g is for the j-th best of group g.
struct BestOfGroups {
  const double* probs;  // below 0 where the group has no more
  const double* gains;  // what showing it finds
  const i64* repeats;   // for each query: how many draws to average over
  size_t queries, k, groups;
};

// The draws step through [0, 1) by an irrational number for each group: a prime's square root.
// That spreads them far more evenly than fresh ones, and they are the same in every call.
inline void add_boosted_found(const BestOfGroups& best, const double* factors, double spread,
                              double* found) {
  const size_t groups = best.groups;
  std::vector<double> boosts(groups), heads(groups);
  std::vector<size_t> next(groups);
  std::vector<u64> steps, draws(groups);
  for (u64 prime = 2; steps.size() < groups; ++prime) {
    u64 divisor = 2;
    while (divisor * divisor <= prime && prime % divisor) ++divisor;
    if (divisor * divisor > prime)
      steps.push_back(static_cast<u64>(std::sqrt(static_cast<double>(prime)) * 0x1p40) << 24);
  }
  for (size_t q = 0; q < best.queries; ++q) {
    if (q % 256 == 0 || best.repeats[q] > 256) checkpoint();
    const double *const probs = best.probs + q * best.k * groups, *const gains =
                                                                      best.gains +
                                                                      q * best.k * groups;
    const double weight = 1 / static_cast<double>(best.repeats[q]);
    for (i64 repeat = 0; repeat < best.repeats[q]; ++repeat) {
      for (size_t g = 0; g < groups; ++g) {
        const u64 draw = draws[g] += steps[g];
        boosts[g] = Boost{factors[g]}.drawn(
            static_cast<double>(static_cast<i64>(draw >> 11)) * 0x1p-53, spread);
        heads[g] = probs[g] * boosts[g];
        next[g] = g;
      }
      for (size_t pick = 1;; ++pick) {
        u64 g = 0;
        i64 highest = -1;
        for (size_t other = 0; other < groups; ++other) {
          g = choose(bit_cast<i64>(heads[other]) > highest, other, g);
          highest = std::max(highest, bit_cast<i64>(heads[other]));
        }
        if (highest < 0) break;
        found[g] += weight * gains[next[g]];
        if (pick == best.k) break;
        heads[g] = probs[next[g] += groups] * boosts[g];
      }
    }
  }
}

}  // namespace eorank::detail
