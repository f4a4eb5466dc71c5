// Under the dial, how many of a plain sort's first k each group is likely to have.
//
// Each contender offers some of its highest values: its stripes' maxima, or the best of a sample.
// The answer is how many of those are among the highest of all.
#pragma once

#include "core/select/highest.hpp"

namespace eorank::detail {

class PlainPicks {
 public:
  // Room for `each` values from each group, as integers that sort as their p do.
  u32* begin(size_t groups, size_t each) {
    size_ = groups * each;
    each_ = each;
    return values_.reserve(2 * size_ + packed_padding);
  }

  void take_highest(size_t count) {
    u32* const copy = values_.data() + size_;
    std::copy_n(values_.data(), size_, copy);
    least_ = size_ <= count ? 0 : bit_cast<u32>(jth_highest(copy, size_, count));
  }

  double count(size_t g) const {
    const u32* const offered = values_.data() + g * each_;
    u32 reached = 0;
    for (size_t i = 0; i < each_; ++i) reached += offered[i] >= least_;
    return reached;
  }

  // From stripes. Where most of them reach so high, many hold more than one that does.
  double of_stripes(size_t g) const {
    const double reached = count(g);
    return reached > tuning::crowded_stripes * static_cast<double>(each_) ? HUGE_VAL : reached;
  }

 private:
  Buffer<u32> values_;
  size_t size_ = 0, each_ = 0;
  u32 least_ = 0;
};

}  // namespace eorank::detail
