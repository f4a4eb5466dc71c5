// Short lists are sorted as 32-bit packed keys, each the leading bits of a key above a position, so
// that a vector holds eight. Packed keys that tie are sorted again on the bits that follow.
#pragma once

#include <algorithm>

#include "core/kernels/kernels.hpp"

namespace eorank::detail {

class PackedKeys {
 public:
  // Up to `max_packed` keys, with `packed_padding` to spare. Their positions are below `positions`.
  PackedKeys(u32* packed, size_t n, size_t positions)
      : packed_(packed), n_(n), position_bits_(bits_for(positions)) {}

  // At least 8, so that a float holds the rest exactly.
  static unsigned bits_for(size_t positions) { return bit_width((positions - 1) | 255); }

  u32* data() { return packed_; }
  unsigned position_bits() const { return position_bits_; }
  u32 position(u32 item) const { return item & ((1u << position_bits_) - 1); }

  // How many low bits to drop from keys in this range, for the rest to fit.
  unsigned shift_for(Range range) const {
    return std::max(bit_width(range.high - range.low) + position_bits_, 32u) - 32;
  }

  void sort() { kernels().sort_packed(packed_, n_, packed_); }
  void sort_bucket() { kernels().sort_bucket(packed_, n_, packed_); }

  // Makes and sorts them from keys below 2^63. Returns whether keys that differ may tie.
  bool sort_descending(const u64* keys) {
    const Range range = kernels().key_range(keys, n_);
    const unsigned shift = shift_for(range);
    kernels().pack_keys(keys, n_, range.high, shift, position_bits_, packed_);
    if (range.low != range.high) sort_bucket();
    return shift > 0;
  }

  // Calls settle(run, count) for each run that differs only in its positions.
  template <class Settle>
  void each_tie(Settle settle) {
    each_tie(packed_, n_, settle);
  }

  // Puts the packed keys that tie in descending order of key_of(position). Their leading bits stay.
  // Returns whether there were any.
  template <class KeyOf>
  bool settle_ties(KeyOf key_of) {
    bool any = false;
    each_tie([&](u32* run, size_t n) {
      any = true;
      settle(run, n, key_of);
    });
    return any;
  }

  template <class Before>
  void insertion_sort(u32* packed, size_t n, Before before) const {
    for (size_t i = 1; i < n; ++i) {
      const u32 item = packed[i];
      size_t j = i;
      for (; j > 0 && before(position(item), position(packed[j - 1])); --j)
        packed[j] = packed[j - 1];
      packed[j] = item;
    }
  }

 private:
  template <class Settle>
  void each_tie(u32* packed, size_t n, Settle settle) {
    for (size_t begin = 0; (begin = kernels().find_tie(packed, begin, n, position_bits_)) < n;) {
      size_t end = begin + 2;
      while (end < n && (packed[end] ^ packed[begin]) >> position_bits_ == 0) ++end;
      settle(packed + begin, end - begin);
      begin = end;
    }
  }

  template <class KeyOf>
  void settle(u32* packed, size_t n, KeyOf key_of) {
    if (n > tuning::most_by_insertion) return sort_again(packed, n, key_of);
    insertion_sort(packed, n, [&](u32 a, u32 b) { return key_of(a) > key_of(b); });
  }

  // Each round leaves shorter runs, unless the keys change meanwhile.
  template <class KeyOf>
  EORANK_NOINLINE void sort_again(u32* packed, size_t n, KeyOf key_of) {
    Range range{~u64{0}, 0};
    for (size_t i = 0; i < n; ++i) {
      const u64 key = key_of(position(packed[i]));
      range = {std::min(range.low, key), std::max(range.high, key)};
    }
    if (range.low == range.high) return;
    const unsigned shift = shift_for(range);
    const u32 leading = packed[0] - position(packed[0]);
    for (size_t i = 0; i < n; ++i) {
      const auto next = static_cast<u32>((range.high - key_of(position(packed[i]))) >> shift);
      packed[i] = next << position_bits_ | position(packed[i]);
    }
    u32 following[packed_padding];
    std::memcpy(following, packed + n, sizeof following);
    kernels().sort_packed(packed, n, packed);
    std::memcpy(packed + n, following, sizeof following);
    if (shift) {
      each_tie(packed, n, [&](u32* run, size_t count) {
        if (count < n) settle(run, count, key_of);
      });
    }
    for (size_t i = 0; i < n; ++i) packed[i] = leading | position(packed[i]);
  }

  u32* const packed_;
  const size_t n_;
  const unsigned position_bits_;
};

}  // namespace eorank::detail
