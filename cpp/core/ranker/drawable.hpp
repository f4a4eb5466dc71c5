// The candidates that exploration can draw: those that are neither hidden nor in the list.
//
// Only one group's are ever counted. If few are taken, that costs nothing for the size of the pool.
// If many are, each member of that group is looked at once.
#pragma once

#include "core/ranker/group_order.hpp"
#include "core/ranker/places.hpp"

namespace eorank::detail {

// One thread's scratch memory.
class Drawable {
 public:
  // Whether so many that are taken are better held as a bit for each of the pool.
  static bool are_many(size_t taken, size_t n, size_t groups) { return 4 * taken * groups > n; }

  // Positions are taken if they are listed, once or more, or have a bit in `hidden`, if not null.
  void find(const u32* codes, const GroupOrder& pool, const std::vector<u32>& taken,
            const u64* hidden) {
    codes_ = codes;
    pool_ = &pool;
    bits_.clear();
    if (hidden || are_many(taken.size(), pool.size(), pool.groups())) {
      const size_t words = pool.size() / 64 + 1;
      hidden ? bits_.assign(hidden, hidden + words) : bits_.assign(words, 0);
      for (const u32 position : taken) bits_[position / 64] |= u64{1} << position % 64;
      return;
    }
    taken_.clear();
    taken_of_.assign(pool.groups(), 0);
    met_.begin(taken.size());
    for (const u32 position : taken) {
      if (std::exchange(met_.of(position), 0) != Places::absent) continue;
      taken_.push_back(position);
      ++taken_of_[codes[position]];
    }
  }

  bool has_any(size_t code) const {
    if (bits_.empty()) return taken_of_[code] < pool_->size_of(code);
    return std::any_of(pool_->items() + pool_->start(code), pool_->items() + pool_->start(code + 1),
                       [&](u32 position) { return is_free(position); });
  }

  // Turns to one group, for good, and returns how many it has.
  size_t choose(size_t code) {
    first_ = pool_->start(code);
    const size_t end = pool_->start(code + 1);
    if (bits_.empty()) {
      size_t size = 0;
      for (const u32 position : taken_) {
        taken_[size] = pool_->slots()[position];
        size += codes_[position] == code;
      }
      taken_.resize(size);
      return end - first_ - size;
    }
    before_.clear();
    size_t count = 0;
    for (size_t slot = first_; slot < end;) {
      before_.push_back(count);
      for (const size_t stop = std::min(end, slot + block); slot < stop; ++slot)
        count += is_free(pool_->items()[slot]);
    }
    return count;
  }

  // The position of the chosen group's candidate that has so many before it.
  u32 at(size_t number) const {
    return pool_->items()[bits_.empty() ? slot_by_list(number) : slot_by_bits(number)];
  }

 private:
  static constexpr size_t block = 64;

  bool is_free(u32 position) const { return !has_bit(bits_.data(), position); }

  // A binary search, which needs no sort.
  size_t slot_by_list(size_t number) const {
    size_t low = 0, high = taken_.size();  // how many slots before it are taken
    while (low < high) {
      const size_t middle = (low + high) / 2;
      const auto slot = static_cast<u32>(first_ + number + middle);
      u32 passed = 0;
      for (const u32 taken : taken_) passed += taken <= slot;
      passed > middle ? low = middle + 1 : high = middle;
    }
    return first_ + number + low;
  }

  size_t slot_by_bits(size_t number) const {
    const auto within = std::upper_bound(before_.begin(), before_.end(), number) - 1;
    size_t slot = first_ + block * static_cast<size_t>(within - before_.begin());
    for (size_t count = *within; (count += is_free(pool_->items()[slot])) <= number;) ++slot;
    return slot;
  }

  const u32* codes_ = nullptr;
  const GroupOrder* pool_ = nullptr;
  size_t first_ = 0;  // the chosen group's first slot

  // If few are taken: their positions, and then the slots of the chosen group's.
  std::vector<u32> taken_, taken_of_;
  Places met_;
  // If many are: a bit for each, and how many of that group are free before each block of slots.
  std::vector<u64> bits_;
  std::vector<size_t> before_;
};

}  // namespace eorank::detail
