// Tables that number distinct values in order of first appearance.
#pragma once

#include <string_view>
#include <vector>

#include "bindings/input/input.hpp"

namespace eorank::bindings {

constexpr u32 unseen = ~u32{0};
constexpr size_t usual_count = 16;  // of distinct values: room for these is made at the start

class Numbering {
 public:
  explicit Numbering(Array<u32> numbers)
      : numbers_(std::move(numbers)), out_(numbers_.mutable_data()) {
    first_.reserve(usual_count);
  }

  // `number` is the value's entry in some table, `unseen` at first.
  void record(size_t position, u32& number) {
    if (EORANK_UNLIKELY(number == unseen)) {
      if (first_.size() == max_candidates) throw std::invalid_argument("too many distinct labels");
      number = static_cast<u32>(first_.size());
      first_.push_back(static_cast<i64>(position));
    }
    out_[position] = number;
  }
  size_t count() const { return first_.size(); }
  u32 at(size_t position) const { return out_[position]; }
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

  // `same(number)` says whether the value at `position` is the one with that number.
  template <class Same>
  EORANK_INLINE void add(size_t position, u64 hash, Same same) {
    Slot& slot = find(slots_, hash,
                      [&](const Slot& other) { return other.hash == hash && same(other.number); });
    slot.hash = hash;
    record(position, slot.number);
    if (EORANK_UNLIKELY(4 * count() > slots_.size())) grow();
  }

 private:
  struct Slot {
    u64 hash = 0;
    u32 number = unseen;
  };

  template <class Matches>
  static Slot& find(std::vector<Slot>& slots, u64 hash, Matches matches) {
    const size_t mask = slots.size() - 1;
    size_t at = hash & mask;
    while (slots[at].number != unseen && !matches(slots[at])) at = (at + 1) & mask;
    return slots[at];
  }

  EORANK_NOINLINE void grow() {
    std::vector<Slot> larger(2 * slots_.size());
    for (const Slot& slot : slots_) {
      if (slot.number != unseen) find(larger, slot.hash, [](const Slot&) { return false; }) = slot;
    }
    slots_.swap(larger);
  }

  std::vector<Slot> slots_{8 * usual_count};
};

// The strings must outlive the table.
class StringNumbering : public HashedNumbering {
 public:
  explicit StringNumbering(Array<u32> numbers) : HashedNumbering(std::move(numbers)) {
    distinct_.reserve(usual_count);
  }

  // Returns the value's number.
  EORANK_INLINE u32 add(std::string_view value) {
    HashedNumbering::add(position_++, hash(value), [&](u32 number) {
      const std::string_view known = distinct_[number];
      return known.size() == value.size() && (value.size() <= 8 || known == value);
    });
    if (EORANK_UNLIKELY(count() > distinct_.size())) distinct_.push_back(value);
    return at(position_ - 1);
  }
  void repeat(u32 number) { record(position_++, number); }
  const std::vector<std::string_view>& distinct() const { return distinct_; }

 private:
  template <class Word>
  static u64 load(const char* at) {
    Word word;
    std::memcpy(&word, at, sizeof word);
    return word;
  }

  // One-to-one among strings of one length up to 8, which therefore need no comparison.
  static EORANK_INLINE u64 hash(std::string_view value) {
    const char* const at = value.data();
    const size_t size = value.size();
    u64 state = size;
    if (size > 8) {
      for (size_t i = 0; i + 8 < size; i += 8) state = detail::mix(state + load<u64>(at + i));
      state += load<u64>(at + size - 8);
    } else if (size >= 4) {
      state += load<u32>(at) << 32 | load<u32>(at + size - 4);
    } else if (size > 0) {
      using Byte = std::uint8_t;
      state +=
          load<Byte>(at) << 24 | load<Byte>(at + size / 2) << 16 | load<Byte>(at + size - 1) << 8;
    }
    return detail::mix(state);
  }

  size_t position_ = 0;
  std::vector<std::string_view> distinct_;
};

}  // namespace eorank::bindings
