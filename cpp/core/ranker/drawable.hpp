// The candidates that exploration can draw: those that are neither masked nor taken.
//
// Without a mask, nothing here takes a time that grows with the pool.
#pragma once

#include "core/ranker/unmasked.hpp"

namespace eorank::detail {

// One thread's scratch memory.
class Drawable {
 public:
  // Uses up `taken`. Its positions differ and are not masked, and the first is in the list.
  void find(const MaskedPool& pool, std::vector<u32>& taken) {
    codes_ = pool.codes;
    unmasked_.begin(pool);
    taken_.swap(taken);
    taken_of_.assign(pool.order->groups(), 0);
    for (const u32 position : taken_) ++taken_of_[codes_[position]];
  }

  bool has_any(size_t code) { return unmasked_.has_more_than(code, taken_of_[code], taken_[0]); }

  // Turns to one group that has any, for good, and returns how many.
  size_t choose(size_t code) {
    code_ = code;
    size_t size = 0;
    for (const u32 position : taken_) {
      taken_[size] = position;
      size += codes_[position] == code;
    }
    taken_.resize(size);
    const size_t count = unmasked_.count(code);
    if (count <= size) refuse_changed_exclude();
    return count - size;
  }

  // The position of the chosen group's candidate that has so many before it. This is a binary
  // search, which needs no sort.
  u32 at(size_t number) const {
    size_t low = 0, high = taken_.size();  // how many of its group before it are taken
    while (low < high) {
      const size_t middle = (low + high) / 2;
      const u32 position = unmasked_.at(code_, number + middle);
      u32 passed = 0;
      for (const u32 taken : taken_) passed += taken <= position;
      passed > middle ? low = middle + 1 : high = middle;
    }
    return unmasked_.at(code_, number + low);
  }

 private:
  const u32* codes_ = nullptr;
  Unmasked unmasked_;
  size_t code_ = 0;            // of the chosen group
  std::vector<u32> taken_;     // in the end, only that group's
  std::vector<u32> taken_of_;  // how many, for each group
};

}  // namespace eorank::detail
