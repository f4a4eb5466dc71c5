// A stable, descending sort of 63-bit keys with their indices.
//
// A short run is sorted as words. A long one is first split on its leading bits.
#pragma once

#include <algorithm>
#include <functional>

#include "core/kernels/kernels.hpp"
#include "core/runtime/buffer.hpp"
#include "core/sort/words.hpp"

namespace eorank::detail {

// Holds one thread's scratch memory.
class RunSorter {
 public:
  // Sorts in place, as far as the first `wanted` entries.
  void sort(u64* keys, u32* index, size_t n, size_t wanted) {
    if (n < 2) return;
    if (n <= longest_short) return sort_short(keys, index, n);
    if (!std::is_sorted(keys, keys + n, std::greater<>())) split(keys, index, n, wanted);
  }

 private:
  static constexpr unsigned max_digit_bits = 9;
  static constexpr size_t longest_short = 4096;

  EORANK_NOINLINE void sort_short(u64* keys, u32* index, size_t n) {
    u64* const old_keys = keys_.reserve(longest_short);
    u32* const old_index = index_.reserve(longest_short);
    const Range range = kernels().key_range(keys, n);
    if (range.low == range.high) return;
    std::copy_n(keys, n, old_keys);
    std::copy_n(index, n, old_index);
    alignas(32) u32 buffer[longest_short + word_padding];
    Words words(buffer, n, n);
    const unsigned shift = words.shift_for(range);
    kernels().make_words(old_keys, n, range.high, shift, words.position_bits(), words.data());
    words.sort();
    if (shift) words.settle_ties([=](u32 position) { return old_keys[position]; });
    for (size_t i = 0; i < n; ++i) {
      const u32 from = words.position(words.data()[i]);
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
