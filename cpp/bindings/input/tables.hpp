// Tables that number distinct values in order of first appearance.
#pragma once

#include <string_view>
#include <utility>
#include <vector>

#include "bindings/input/input.hpp"

namespace eorank::bindings {

constexpr u32 unseen = ~u32{0};
using detail::golden;
constexpr size_t usual_count = 16;  // of distinct values: room for these is made at the start

class Numbering {
 public:
  explicit Numbering(Array<u32> numbers)
      : numbers_(std::move(numbers)), out_(numbers_.mutable_data()) {
    first_.reserve(usual_count);
  }

  // `number` is the value's entry in some table, `unseen` at first.
  u32 record(size_t position, u32& number) {
    if (EORANK_UNLIKELY(number == unseen)) {
      if (first_.size() == max_candidates) throw std::invalid_argument("too many distinct labels");
      number = static_cast<u32>(first_.size());
      first_.push_back(static_cast<i64>(position));
    }
    return repeat(position, number);
  }
  u32 repeat(size_t position, u32 number) { return out_[position] = number; }
  size_t count() const { return first_.size(); }
  Numbered finish(py::list values = py::list()) {
    return {std::move(numbers_), std::move(first_), std::move(values)};
  }

 private:
  Array<u32> numbers_;
  u32* out_;
  std::vector<i64> first_;
};

// An open-addressing table that holds hashes only; the caller compares the values themselves.
class HashedNumbering : public Numbering {
 public:
  using Numbering::Numbering;

  // Returns the number of the value at `position`. `same(number)` says whether it is the value with
  // that number, and `added()` is called if it is none of them.
  template <class Same, class Added>
  EORANK_INLINE u32 add(size_t position, u64 hash, Same same, Added added) {
    for (size_t at = home(hash);; at = (at + 1) & mask_) {
      const Slot slot = slots_[at];
      if (EORANK_UNLIKELY(slot.number == unseen)) {
        added();
        return insert(at, position, hash);
      }
      if (slot.hash == hash && same(slot.number)) return repeat(position, slot.number);
    }
  }

 private:
  struct Slot {
    u64 hash = 0;
    u32 number = unseen;
  };

  size_t home(u64 hash) const { return (hash ^ hash >> 32) * golden >> 32 & mask_; }

  EORANK_NOINLINE u32 insert(size_t at, size_t position, u64 hash) {
    slots_[at].hash = hash;
    const u32 number = record(position, slots_[at].number);
    if (4 * count() > slots_.size()) grow();
    return number;
  }

  void grow() {
    const std::vector<Slot> old = std::exchange(slots_, std::vector<Slot>(2 * slots_.size()));
    mask_ = slots_.size() - 1;
    for (const Slot& slot : old) {
      if (slot.number == unseen) continue;
      size_t at = home(slot.hash);
      while (slots_[at].number != unseen) at = (at + 1) & mask_;
      slots_[at] = slot;
    }
  }

  std::vector<Slot> slots_{4 * usual_count};
  size_t mask_ = slots_.size() - 1;
};

template <class Word>
EORANK_INLINE u64 load(const char* at) {
  Word word;
  std::memcpy(&word, at, sizeof word);
  return word;
}

// Up to 8 bytes as one word, which differs between any two strings of one length.
EORANK_INLINE u64 short_word(const char* at, size_t size) {
  using Byte = std::uint8_t;
  if (size >= 4) return load<u32>(at) << 32 | load<u32>(at + size - 4);
  if (size == 0) return 0;
  return load<Byte>(at) << 24 | load<Byte>(at + size / 2) << 16 | load<Byte>(at + size - 1) << 8;
}

// Labels are so short that a call to memcmp would take longer than this.
EORANK_INLINE bool same_bytes(const char* a, const char* b, size_t size) {
  if (size <= 8) return short_word(a, size) == short_word(b, size);
  u64 difference = load<u64>(a + size - 8) ^ load<u64>(b + size - 8);
  for (size_t i = 0; i + 8 < size && !difference; i += 8) {
    difference = load<u64>(a + i) ^ load<u64>(b + i);
  }
  return !difference;
}

// The strings must outlive the table.
class StringNumbering : public HashedNumbering {
 public:
  explicit StringNumbering(Array<u32> numbers) : HashedNumbering(std::move(numbers)) {
    distinct_.reserve(usual_count);
  }

  EORANK_INLINE u32 add(size_t position, std::string_view value) {
    const char* const data = value.data();
    const size_t size = value.size();
    return HashedNumbering::add(
        position, hash(data, size),
        [&](u32 number) {
          const std::string_view known = distinct_[number];
          return known.size() == size && (size <= 8 || same_bytes(known.data(), data, size));
        },
        [&] { distinct_.emplace_back(data, size); });
  }
  const std::vector<std::string_view>& distinct() const { return distinct_; }

 private:
  // One-to-one among strings of one length up to 8, which therefore need no comparison.
  static EORANK_INLINE u64 hash(const char* at, size_t size) {
    if (size <= 8) return size + short_word(at, size);
    u64 state = size;
    for (size_t i = 0; i + 8 < size; i += 8) {
      state = (state + load<u64>(at + i)) * golden;
      state ^= state >> 29;
    }
    return state + load<u64>(at + size - 8);
  }

  std::vector<std::string_view> distinct_;
};

}  // namespace eorank::bindings
