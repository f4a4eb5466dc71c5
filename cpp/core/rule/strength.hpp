// The dial between a plain sort and the fair ranking.
//
// The first k places hold the fair ranking's first m = ceil(strength * k), and the rest are the
// highest p left. So place k takes the fair ranking's m-th if that is not yet placed, and else the
// first of the plain sort that is not.
#pragma once

#include <vector>

#include "core/runtime/bits.hpp"
#include "core/runtime/interrupt.hpp"

namespace eorank::detail {

// Rounded down to a multiple of 2^-32, so that 0.7 * 10 is 7.
class Strength {
 public:
  explicit Strength(double value) : parts_(static_cast<u64>(static_cast<i64>(value * 0x1p32))) {}

  bool is_full() const { return parts_ >> 32; }
  // m, for a k below 2^31.
  size_t fair_picks(size_t k) const { return (parts_ * k + 0xffffffff) >> 32; }

 private:
  u64 parts_;
};

class Dial {
 public:
  // `out` has `count` places, and ends with the fair ranking's first m. `plain` has the first
  // `known` of the plain sort, and a slot to spare. Both count n candidates from `first`. Returns
  // whether those were enough.
  bool run(Strength strength, u32* plain, size_t known, size_t n, i64 first, i64* out,
           size_t count) {
    if (placed_.size() <= n / 64) placed_.resize(n / 64 + 1);
    u64* const placed = placed_.data();
    const auto is_placed = [=](u64 position) { return placed[position / 64] >> position % 64 & 1; };
    // No place is written before the fair pick that it holds has been read for the last time.
    const i64* const fair = out + (count - strength.fair_picks(count));
    plain[known] = static_cast<u32>(n);
    size_t k = 0;
    for (const u32* next = plain; k < count; ++k) {
      checkpoint_at(k);
      const size_t m = strength.fair_picks(k + 1);
      u64 pick = m ? static_cast<u64>(fair[m - 1] - first) : 0;
      if (m == 0 || is_placed(pick)) {
        while (is_placed(*next)) ++next;
        if ((pick = *next) == n) break;
      }
      placed[pick / 64] |= u64{1} << pick % 64;
      out[k] = first + static_cast<i64>(pick);
    }
    for (size_t i = 0; i < k; ++i) placed[static_cast<u64>(out[i] - first) / 64] = 0;
    return k == count;
  }

 private:
  std::vector<u64> placed_;  // a bit for each candidate, and all 0 between runs
};

}  // namespace eorank::detail
