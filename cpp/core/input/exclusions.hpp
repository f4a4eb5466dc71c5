// The candidates of one query that are not in the pool, as a bit for each.
#pragma once

#include <vector>

#include "core/plan/call.hpp"

namespace eorank::detail {

// Sets the bit of each candidate that is masked.
inline void add_mask_bits(const std::uint8_t* mask, size_t n, u64* bits) {
  in_pieces(0, n, [&](size_t from, size_t to) {
    kernels().add_mask(mask + from, to - from, bits + from / 64);
  });
}

[[noreturn]] inline void refuse_changed_exclude() {
  throw std::invalid_argument("exclude changed during the call; pass a copy");
}

class Exclusions {
 public:
  void find(const Call& call, const Slice& at) {
    const std::uint8_t* const mask = call.mask(at);
    const Subsets::Span listed = call.exclude.of(at.number);
    count_ = 0;
    if (!mask && listed.size() == 0) return;
    const auto each_listed = [&](auto mark) {
      if (const auto outside = each_position(listed.first, listed.size(), at.first_index,
                                             at.size + call.has_padding(), mark)) {
        call.exclude.refuse_range(at.number, *outside, at.first_index, at.size);
      }
    };
    bits_.assign(at.size / 64 + 1, 0);
    if (mask) add_mask_bits(mask, at.size, bits_.data());
    if (listed.size() * tuning::few_excluded <= at.size) {
      each_listed([&](size_t i) { bits_[i / 64] |= u64{1} << i % 64; });
    } else {
      marks_.assign(at.size + 1, 0);
      each_listed([marks = marks_.data()](size_t i) { marks[i] = 1; });
      add_mask_bits(marks_.data(), at.size, bits_.data());
    }
    bits_.back() &= ~(u64{1} << at.size % 64);
    before_.resize(bits_.size());
    count_ = kernels().count_before(bits_.data(), bits_.size(), before_.data());
  }

  size_t count() const { return count_; }
  // Null if none is excluded.
  const u64* bits() const { return count_ ? bits_.data() : nullptr; }

  Excluded view() const { return {bits(), before_.data()}; }

 private:
  size_t count_ = 0;
  std::vector<u64> bits_;
  std::vector<u32> before_;
  std::vector<std::uint8_t> marks_;
};

}  // namespace eorank::detail
