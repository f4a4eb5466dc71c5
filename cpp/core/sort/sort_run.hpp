// A stable, descending sort of 63-bit keys with their indices.
//
// A short run is sorted as 32-bit words, each the leading bits of a key above its position, so
// that a vector holds eight. Words that tie are sorted again on the bits that follow. A long run
// is first split on its leading bits.
#pragma once

#include <algorithm>
#include <functional>

#include "core/kernels/kernels.hpp"
#include "core/runtime/buffer.hpp"

namespace eorank::detail {

class ShortOrder {
 public:
  // Finds the order of n <= max_words keys that lie in `range`.
  ShortOrder(const u64* keys, size_t n, Range range)
      : keys_(keys), position_bits_(std::max(8u, bit_width(n - 1))) {
    const unsigned shift = shift_for(range);
    kernels().make_words(keys, n, range.high, shift, position_bits_, words_);
    kernels().sort_words(words_, n);
    if (shift) settle_ties(words_, n);
  }

  // The position of the key that goes i-th.
  u32 operator[](size_t i) const { return position(words_[i]); }

 private:
  u32 position(u32 word) const { return word & ((1u << position_bits_) - 1); }
  u64 key(u32 word) const { return keys_[position(word)]; }
  unsigned shift_for(Range range) const {
    return std::max(bit_width(range.high - range.low) + position_bits_, 32u) - 32;
  }

  void settle_ties(u32* words, size_t n) {
    for (size_t begin = 0; (begin = kernels().find_tie(words, begin, n, position_bits_)) < n;) {
      size_t end = begin + 2;
      while (end < n && (words[end] ^ words[begin]) >> position_bits_ == 0) ++end;
      if (end - begin <= 6) {
        insertion_sort(words + begin, end - begin);
      } else {
        sort_again(words + begin, end - begin);
      }
      begin = end;
    }
  }

  void insertion_sort(u32* words, size_t n) const {
    for (size_t i = 1; i < n; ++i) {
      const u32 word = words[i];
      size_t j = i;
      for (; j > 0 && key(words[j - 1]) < key(word); --j) words[j] = words[j - 1];
      words[j] = word;
    }
  }

  void sort_again(u32* words, size_t n) {
    Range range{~u64{0}, 0};
    for (size_t i = 0; i < n; ++i) {
      range = {std::min(range.low, key(words[i])), std::max(range.high, key(words[i]))};
    }
    if (range.low == range.high) return;
    const unsigned shift = shift_for(range);
    for (size_t i = 0; i < n; ++i) {
      const auto leading = static_cast<u32>((range.high - key(words[i])) >> shift);
      words[i] = leading << position_bits_ | position(words[i]);
    }
    u32 following[word_padding];
    std::memcpy(following, words + n, sizeof following);
    kernels().sort_words(words, n);
    std::memcpy(words + n, following, sizeof following);
    if (shift) settle_ties(words, n);
  }

  const u64* keys_;
  const unsigned position_bits_;
  alignas(32) u32 words_[max_words + word_padding];
};

// Holds one thread's scratch memory.
class RunSorter {
 public:
  // Sorts in place, as far as the first `wanted` entries.
  void sort(u64* keys, u32* index, size_t n, size_t wanted) {
    if (n < 2) return;
    if (n <= max_words) return sort_short(keys, index, n);
    if (!std::is_sorted(keys, keys + n, std::greater<>())) split(keys, index, n, wanted);
  }

 private:
  static constexpr unsigned max_digit_bits = 9;

  EORANK_NOINLINE void sort_short(u64* keys, u32* index, size_t n) {
    u64* const old_keys = keys_.reserve(max_words);
    u32* const old_index = index_.reserve(max_words);
    const Range range = kernels().key_range(keys, n);
    if (range.low == range.high) return;
    std::copy_n(keys, n, old_keys);
    std::copy_n(index, n, old_index);
    const ShortOrder order(old_keys, n, range);
    for (size_t i = 0; i < n; ++i) {
      const u32 from = order[i];
      keys[i] = old_keys[from];
      index[i] = old_index[from];
    }
  }

  void split(u64* keys, u32* index, size_t n, size_t wanted) {
    u64* const old_keys = keys_.reserve(n);
    u32* const old_index = index_.reserve(n);
    const Range range = kernels().key_range(keys, n);
    std::copy_n(keys, n, old_keys);
    std::copy_n(index, n, old_index);
    const unsigned digit_bits = std::min(max_digit_bits, bit_width(n / 256));
    const unsigned shift = std::max(bit_width(range.high - range.low), digit_bits) - digit_bits;
    const auto digit = [=](u64 key) { return (range.high - key) >> shift; };

    u32 cursor[(1 << max_digit_bits) + 1] = {};
    for (size_t i = 0; i < n; ++i) ++cursor[digit(old_keys[i]) + 1];
    for (size_t d = 0; d < digit(range.low); ++d) cursor[d + 1] += cursor[d];
    for (size_t i = 0; i < n; ++i) {
      const u32 to = cursor[digit(old_keys[i])]++;
      keys[to] = old_keys[i];
      index[to] = old_index[i];
    }
    for (size_t d = 0, begin = 0; begin < std::min(n, wanted); begin = cursor[d++]) {
      sort(keys + begin, index + begin, cursor[d] - begin, wanted - begin);
    }
  }

  Buffer<u64> keys_;
  Buffer<u32> index_;
};

}  // namespace eorank::detail
