// Group statistics: what the first pass of a top k learns of one query.
//
// A group's total is summed in floating point, with a known bound on its error. Its candidates are
// dealt out to stripes, each of which keeps its maximum. At least j of the group reach the j-th
// highest of those, so that is a floor for its best j, and a close one while j is small. A peak for
// each chunk of the input lets the second pass skip nearly all of it.
#pragma once

#include "core/kernels/kernels.hpp"
#include "core/select/highest.hpp"

namespace eorank::detail {

// What a p must reach, as a float, and how many of a group do so at least, unless it has fewer.
struct Floor {
  float value;
  u32 reached_by;
};

// A view of the tables of a FirstPass, or of one lane of an TransposedPass.
struct GroupStatistics {
  size_t n;
  const double* totals;
  const float* bests;  // each group's highest p
  const u32* peaks;    // the bits of floats
  double total_error;  // how far a total may be off, as a part of itself
  float no_floor;      // which all reach that can be picked
  // Group g's maximum in stripe s is at g * group_stride + s * stripe_stride, in one of the two.
  const float* maxima;
  const StripeCell* cells;
  size_t stripes, group_stride, stripe_stride;

  static double best_error() { return 0; }
  u32 most_in(size_t) const { return static_cast<u32>(n); }
  Floor whole() const { return {no_floor, ~u32{0}}; }

  // With too few stripes it is a guess, which fewer than `quota` are sure to reach.
  Floor floor_for(size_t g, size_t quota) const {
    if (stripes < 4 || quota > tuning::most_guessed(stripes)) {
      // Even spread, the group would have several times its quota above this.
      const double part = tuning::guessed_depth * static_cast<double>(quota) * bests[g] / totals[g];
      return part < 1 ? Floor{std::max(static_cast<float>(bests[g] * (1 - part)), no_floor), 1}
                      : whole();
    }
    const size_t sure = quota >= stripes ? stripes : std::min(quota, stripes - stripes / 8);
    u32 best[tuning::most_stripes + packed_padding];
    for (size_t folded = stripes_for(quota + quota / 4);; folded = stripes) {
      fold(g, folded, best);
      const float floor = jth_highest(best, folded, sure);
      if (floor > 0) return {floor, static_cast<u32>(sure)};
      if (folded == stripes) return whole();
    }
  }

  // As many stripes as show the best k, and a group's maximum in each of so many.
  size_t stripes_for(size_t k) const {
    return std::min(stripes, size_t{1} << bit_width((k + k / 4) | 7));
  }
  void fold(size_t g, size_t folded, u32* out) const {
    if (cells) return fold(&cells[g * group_stride].highest, 2 * stripe_stride, folded, out);
    stripe_stride == 1 ? kernels().fold_maxima(maxima + g * group_stride, stripes, folded, out)
                       : fold(maxima + g * group_stride, stripe_stride, folded, out);
  }

 private:
  template <class Real>
  void fold(const Real* first, size_t stride, size_t folded, u32* out) const {
    for (size_t i = 0; stripes < 8 && i < stripes; ++i)
      out[i] = bit_cast<u32>(static_cast<float>(first[i * stride]));
    for (size_t i = 0; i + 8 <= folded; i += 8) {
      Real best[8] = {};
      for (const Real* at = first + i * stride; at < first + stripes * stride;
           at += folded * stride) {
        EORANK_EACH (j, 8) best[j] = best[j] > at[j * stride] ? best[j] : at[j * stride];
      }
      EORANK_EACH (j, 8) out[i + j] = bit_cast<u32>(static_cast<float>(best[j]));
    }
  }
};

}  // namespace eorank::detail
