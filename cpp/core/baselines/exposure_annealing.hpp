// Looks for a ranking that meets an exposure goal, in pools too large to search through.
#pragma once

#include <algorithm>
#include <cmath>

#include "core/baselines/exposure_goal.hpp"

namespace eorank::detail {

// Swaps pairs of places at random, starting from `owners`, and now and then accepts a step back.
inline bool anneal(const ExposureGoal& goal, u32* owners, size_t steps) {
  const size_t n = goal.n, count = goal.sizes.size();
  std::vector<double> means(count);
  for (size_t place = 0; place < n; ++place) {
    means[owners[place]] += goal.exposure[place] / goal.sizes[owners[place]];
  }
  const double overall = goal.mean();
  u64 state = 0;
  const auto uniform = [&] { return static_cast<double>(mix(++state * golden) >> 11) * 0x1p-53; };
  // Early places differ most, so each doubling of the place is drawn equally often.
  const double doublings = std::log2(static_cast<double>(n + 1));
  const auto some_place = [&] {
    return std::min(n, static_cast<size_t>(std::exp2(uniform() * doublings))) - 1;
  };

  const size_t rounds = 64;
  for (size_t round = 0; round < rounds; ++round) {
    // Each round aims at another band of means, all of which hold the overall one.
    const double low = overall * (1 - (1 - goal.threshold) * (round ? uniform() : 0.5));
    const double high = low / goal.threshold * (1 - 1e-9);
    const auto miss = [=](double mean) { return std::max({0.0, low - mean, mean - high}); };
    size_t outside = static_cast<size_t>(
        std::count_if(means.begin(), means.end(), [&](double m) { return miss(m) > 0; }));
    const size_t length = steps / rounds;
    const double heat = round ? overall * std::exp2(-3 - 7 * uniform()) : 0;
    for (size_t step = 0; step < length; ++step) {
      const size_t i = some_place(),
                   j = step % 2 ? some_place()
                                : static_cast<size_t>(uniform() * static_cast<double>(n));
      const u32 a = owners[i], b = owners[j];
      if (a == b) continue;
      const double moved = goal.exposure[j] - goal.exposure[i];
      const double new_a = means[a] + moved / goal.sizes[a],
                   new_b = means[b] - moved / goal.sizes[b];
      const double worse = miss(new_a) + miss(new_b) - miss(means[a]) - miss(means[b]);
      const double cooled = 1 - static_cast<double>(step) / static_cast<double>(length);
      if (worse >= heat * cooled * cooled * cooled * uniform()) continue;
      outside += (miss(new_a) > 0) + (miss(new_b) > 0);
      outside -= (miss(means[a]) > 0) + (miss(means[b]) > 0);
      means[a] = new_a;
      means[b] = new_b;
      owners[i] = b;
      owners[j] = a;
      if (outside == 0) return true;
    }
  }
  return false;
}

}  // namespace eorank::detail
