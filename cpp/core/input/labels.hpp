// Ways to number integer labels that are too far apart to index a table. groups.hpp chooses.
//
// They work on ordinals: unsigned numbers that sort as the labels do.
#pragma once

#include <algorithm>
#include <vector>

#include "core/kernels/kernels.hpp"
#include "core/runtime/interrupt.hpp"

namespace eorank::detail {

// Calls work(from, size) on each block of [begin, end).
template <class Work>
EORANK_INLINE void in_blocks(size_t begin, size_t end, Work&& work) {
  for (size_t from = begin; from < end; from += block_size) {
    work(from, std::min(block_size, end - from));
    checkpoint_at(from - begin + block_size - 1);
  }
}

// A hash table that gives each new label the next code.
//
// Nearly every label is found in its home slot, which takes one multiplication and one comparison.
// One whose home is taken lies in a run of slots that a stronger hash picks.
class LabelTable {
 public:
  // The `count` ordinals from `low` have the first codes, whether or not they are among the n to
  // come.
  void begin(u64 low, size_t count, size_t n) {
    n_ = n;
    low_ = low;
    known_ = count;
    ordinals_.resize(count);
    for (size_t code = 0; code < count; ++code) ordinals_[code] = low + code;
    slots_.clear();
    make_slots(0);
    filled_ = 0;
  }

  void look_up(const u64* ordinals, size_t n, u32* codes) {
    for (size_t i = 0; i < n; ++i) {
      const Slot* const slots = slots_.data();
      const unsigned shift = shift_;
      EORANK_UNROLLED_BY_4
      for (; i < n; ++i) {
        const Slot& home = slots[ordinals[i] * golden >> shift];
        if (EORANK_UNLIKELY(home.ordinal != ordinals[i])) break;
        codes[i] = home.code;
      }
      if (i < n) codes[i] = find_or_add(ordinals[i]);
    }
  }

  size_t count() const { return ordinals_.size(); }

  // Leaves the ordinals in `sorted`. Returns each code's place among them, or nothing if every code
  // is already that.
  const std::vector<u32>& end(std::vector<u64>& sorted) {
    sorted = ordinals_;
    places_.clear();
    if (std::is_sorted(sorted.begin(), sorted.end())) return places_;
    std::sort(sorted.begin(), sorted.end());
    places_.resize(sorted.size());
    for (u32 place = 0; place < sorted.size(); ++place) places_[find_or_add(sorted[place])] = place;
    return places_;
  }

 private:
  struct Slot {
    u64 ordinal = 0;
    u32 code = 0;
    bool used = false;
  };

  Slot& slot_of(u64 ordinal) {
    const auto suits = [&](size_t at) { return !slots_[at].used || slots_[at].ordinal == ordinal; };
    size_t at = ordinal * golden >> shift_;
    if (!suits(at)) at = mix(ordinal) >> shift_;
    while (!suits(at)) at = (at + 1) & (slots_.size() - 1);
    return slots_[at];
  }

  EORANK_NOINLINE u32 find_or_add(u64 ordinal) {
    Slot& slot = slot_of(ordinal);
    if (slot.used) return slot.code;
    const bool is_known = ordinal - low_ < known_;
    const auto code = static_cast<u32>(is_known ? ordinal - low_ : ordinals_.size());
    if (!is_known) ordinals_.push_back(ordinal);
    slot = {ordinal, code, true};
    if (tuning::slots_for(++filled_, n_) > slots_.size()) make_slots(filled_);
    return code;
  }

  void make_slots(size_t labels) {
    const unsigned bits = bit_width(tuning::slots_for(labels, n_));
    const std::vector<Slot> old = slots_.empty() ? std::vector<Slot>() : std::move(slots_);
    slots_.assign(size_t{1} << bits, Slot{});
    shift_ = 64 - bits;
    slots_[0].ordinal = 1;  // so that no free slot holds an ordinal whose home it is
    for (const Slot& slot : old) {
      if (slot.used) slot_of(slot.ordinal) = slot;
    }
  }

  u64 low_ = 0;
  size_t n_ = 0, known_ = 0, filled_ = 0;
  unsigned shift_ = 0;
  std::vector<Slot> slots_;
  std::vector<u64> ordinals_;  // for each code
  std::vector<u32> places_;
};

// Closes the gaps between n codes below `count`, and lists those that were in use.
inline void close_few_gaps(u32* codes, size_t n, size_t count, std::vector<u64>& used) {
  std::uint8_t is_used[tuning::widest_range(0) + 8] = {};
  u32 place[tuning::widest_range(0)];
  in_pieces(0, n, [&](size_t from, size_t to) {
    EORANK_UNROLLED_BY_4
    for (size_t i = from; i < to; ++i) is_used[codes[i]] = 1;
  });
  used.clear();
  for (size_t first = 0; first < count; first += 8) {
    u64 eight;
    for (std::memcpy(&eight, is_used + first, 8); eight; eight &= eight - 1) {
      const size_t code = first + trailing_zeros(eight) / 8;
      place[code] = static_cast<u32>(used.size());
      used.push_back(code);
    }
  }
  in_pieces(0, used.size() < count ? n : 0, [&](size_t from, size_t to) {
    EORANK_UNROLLED_BY_4
    for (size_t i = from; i < to; ++i) codes[i] = place[codes[i]];
  });
}

// The same for any count, through a bit for each.
inline void close_gaps(u32* codes, size_t n, size_t count, std::vector<u64>& used) {
  std::vector<u64> bits(count / 64 + 1);
  std::vector<u32> before(bits.size());
  for (size_t i = 0; i < n; ++i) {
    bits[codes[i] / 64] |= u64{1} << codes[i] % 64;
    checkpoint_at(i);
  }
  size_t size = 0;
  for (size_t word = 0; word < bits.size(); ++word) {
    before[word] = static_cast<u32>(size);
    size += count_ones(bits[word]);
  }
  used.clear();
  used.reserve(size);
  for (size_t word = 0; word < bits.size(); ++word) {
    for (u64 left = bits[word]; left; left &= left - 1)
      used.push_back(64 * word + trailing_zeros(left));
    checkpoint_at(word);
  }
  for (size_t i = 0; size < count && i < n; ++i) {
    const u32 word = codes[i] / 64;
    codes[i] = before[word] + count_ones(bits[word] & ~(~u64{0} << codes[i] % 64));
    checkpoint_at(i);
  }
}

}  // namespace eorank::detail
