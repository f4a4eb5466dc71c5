// A stable, descending sort of 63-bit keys with their indices.
//
// A short run is sorted as packed keys. A long one is first split on its leading bits.
#pragma once

#include <algorithm>
#include <functional>

#include "core/kernels/kernels.hpp"
#include "core/runtime/buffer.hpp"
#include "core/runtime/interrupt.hpp"
#include "core/sort/packed_keys.hpp"

namespace eorank::detail {

// Holds one thread's scratch memory.
class RunSorter {
 public:
  // Sorts in place, as far as the first `wanted` entries.
  void sort(u64* keys, u32* index, size_t n, size_t wanted) {
    if (n < 2 || wanted == 0) return;
    if (n <= tuning::most_by_counting) return sort_by_counting(keys, index, n);
    if (n <= tuning::longest_run) return sort_short(keys, index, n);
    if (!std::is_sorted(keys, keys + n, std::greater<>())) split(keys, index, n, wanted);
  }

  // The same, where each key at first holds the bits of a float above its index.
  void sort_floats(u64* keys, u32* index, size_t n, size_t wanted) {
    if (n < 2 || n > tuning::longest_run || wanted == 0) {
      in_pieces(0, n, [=](size_t from, size_t to) {
        kernels().unpack(keys + from, to - from, keys + from, index + from);
      });
      return sort(keys, index, n, wanted);
    }
    Range range = kernels().key_range(keys, n);
    range = {range.low >> 32, range.high >> 32};
    PackedKeys packed(packed_.reserve(tuning::longest_run + packed_padding), n, n);
    const unsigned shift = packed.shift_for(range);
    kernels().pack_keys(keys, n, range.high << 32 | ~0u, shift + 32, packed.position_bits(),
                        packed.data());
    packed.sort_bucket();
    if (shift) packed.settle_ties([=](u32 position) { return keys[position] >> 32; });
    u64* const in_order = keys_.reserve(tuning::longest_run);
    each_sorted(packed, n, keys, index, [=](size_t i, u32 from) { in_order[i] = keys[from]; });
    kernels().unpack(in_order, n, keys, index);
  }

 private:
  // Each key's place is the number of those that go before it, which takes no branch to find.
  template <size_t size = 2>
  EORANK_INLINE static void sort_by_counting(u64* keys, u32* index, size_t n) {
    if constexpr (size < tuning::most_by_counting) {
      if (n > size) return sort_by_counting<size + 1>(keys, index, n);
    }
    u64 old_keys[size];
    u32 old_index[size];
    size_t place[size];
    EORANK_EACH (i, size) {
      old_keys[i] = keys[i];
      old_index[i] = index[i];
      place[i] = i;
    }
    EORANK_EACH (i, size) {
      EORANK_EACH (j, i) {
        const bool passes = old_keys[i] > old_keys[j];
        place[i] -= passes;
        place[j] += passes;
      }
    }
    EORANK_EACH (i, size) {
      keys[place[i]] = old_keys[i];
      index[place[i]] = old_index[i];
    }
  }

  EORANK_NOINLINE void sort_short(u64* keys, u32* index, size_t n) {
    u64* const old_keys = keys_.reserve(tuning::longest_run);
    u32* const old_index = index_.reserve(tuning::longest_run);
    PackedKeys packed(packed_.reserve(tuning::longest_run + packed_padding), n, n);
    if (packed.sort_descending(keys))
      packed.settle_ties([=](u32 position) { return keys[position]; });
    std::copy_n(keys, n, old_keys);
    std::copy_n(index, n, old_index);
    each_sorted(packed, n, keys, index, [=](size_t i, u32 from) {
      keys[i] = old_keys[from];
      index[i] = old_index[from];
    });
  }

  // Calls move(to, from) for each packed key, and meanwhile fetches the likely next run.
  template <class Move>
  EORANK_INLINE static void each_sorted(PackedKeys& packed, size_t n, const u64* keys,
                                        const u32* index, Move move) {
    const u32 *const item = packed.data(), positions = packed.position(~0u);
    in_eights(
        n, [=](size_t i) { move(i, item[i] & positions); },
        [=](size_t i) {
          fetch_soon(keys, n + i);
          fetch_soon(index, n + i);
        });
  }

  void split(u64* keys, u32* index, size_t n, size_t wanted) {
    u64* const old_keys = keys_.reserve(n);
    u32* const old_index = index_.reserve(n);
    checkpoint();
    const Range range = kernels().key_range(keys, n);
    copy_in_pieces(keys, n, old_keys);
    copy_in_pieces(index, n, old_index);
    const unsigned digit_bits = std::min(tuning::split_bits, bit_width(n / 256));
    const unsigned shift = std::max(bit_width(range.high - range.low), digit_bits) - digit_bits;
    const auto digit = [=](u64 key) { return (range.high - key) >> shift; };

    u32 cursor[(1 << tuning::split_bits) + 1] = {};
    in_pieces(0, n, [&](size_t from, size_t end) {
      for (size_t i = from; i < end; ++i) ++cursor[digit(old_keys[i]) + 1];
    });
    for (size_t d = 0; d < digit(range.low); ++d) cursor[d + 1] += cursor[d];
    in_pieces(0, n, [&](size_t from, size_t end) {
      for (size_t i = from; i < end; ++i) {
        const u32 to = cursor[digit(old_keys[i])]++;
        keys[to] = old_keys[i];
        index[to] = old_index[i];
      }
    });
    for (size_t d = 0, begin = 0; begin < std::min(n, wanted); begin = cursor[d++]) {
      sort(keys + begin, index + begin, cursor[d] - begin, wanted - begin);
    }
  }

  Buffer<u64> keys_;
  Buffer<u32> index_, packed_;
};

}  // namespace eorank::detail
