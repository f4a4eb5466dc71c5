// The candidates that a single pass has kept so far.
//
// Whatever reaches a floor is only appended, which takes no comparison with the others. Once the
// buffer is full, its owner cuts it back to the best, and raises the floor to the worst of those.
// The floor rises quickly, so a long list needs only a few cuts.
#pragma once

#include <utility>

#include "core/input/source.hpp"
#include "core/select/highest.hpp"

namespace eorank::detail {

class Survivors {
 public:
  // It is full from `limit` on, and has room for `spare` more.
  void begin(size_t limit, size_t spare) {
    size_ = 0;
    limit_ = limit;
    make_room(spare);
  }

  size_t size() const { return size_; }
  bool is_full() const { return size_ >= limit_; }
  size_t limit() const { return limit_; }

  double* values() const { return items_.probs; }
  u32* codes() const { return items_.codes; }
  u32* positions() const { return items_.positions; }

  // For so many more.
  EORANK_INLINE void make_room(size_t more) {
    if (EORANK_UNLIKELY(size_ + more > room_)) grow(size_ + more);
  }

  EORANK_INLINE void push(double value, u32 code, u32 position) {
    EORANK_ASSERT(size_ < room_);
    items_.probs[size_] = value;
    items_.codes[size_] = code;
    items_.positions[size_++] = position;
  }

  // After the arrays have been written to, or to drop the last ones.
  void resize(size_t size) {
    EORANK_ASSERT(size <= room_);
    size_ = size;
  }

  void append(const Survivors& other) {
    make_room(other.size_);
    items_.copy(other.items_, other.size_, size_);
    size_ += other.size_;
  }

  // The j-th highest key(i) among those from `first` on, or 0 if there are fewer.
  template <class Key>
  u32 jth_key(size_t j, Key key, size_t first = 0) {
    const size_t count = size_ - first;
    if (count < j) return 0;
    u32* const keys = keys_.reserve(count + packed_padding);
    for (size_t i = 0; i < count; ++i) keys[i] = key(first + i);
    return bit_cast<u32>(jth_highest(keys, count, j));
  }

  // Of those from `first` on, keeps each that `keeps(i)`, in their order.
  template <class Keeps>
  void keep_if(Keeps keeps, size_t first = 0) {
    size_t kept = first;
    for (size_t i = first; i < size_; ++i) {
      const bool stays = keeps(i);
      items_.probs[kept] = items_.probs[i];
      items_.codes[kept] = items_.codes[i];
      items_.positions[kept] = items_.positions[i];
      kept += stays;
    }
    size_ = kept;
  }

  // After a cut that ties have left more than half full. Returns whether it has raised the limit.
  bool widen_if_crowded() {
    if (2 * size_ <= limit_) return false;
    limit_ = 2 * size_;
    return true;
  }

  // The survivors of `query`, once their values are probabilities, with codes of this view.
  Query as_query(Query query, Codes view) const {
    view.held = items_.codes;
    view.bytes = nullptr;
    query.codes = view;
    query.probs = items_.probs;
    query.positions = items_.positions;
    query.n = size_;
    query.k = std::min(query.k, size_);
    query.threads = {};
    query.is_raw = false;
    return query;
  }

 private:
  EORANK_NOINLINE void grow(size_t size) {
    const Gathered old = std::exchange(items_, {});
    room_ = size + room_ / 2;
    items_.reserve(room_);
    items_.copy(old, size_, 0);
  }

  Gathered items_;
  size_t size_ = 0, limit_ = 0, room_ = 0;
  SmallBuffer<u32, 2 * packed_padding> keys_;
};

// The j-th highest of the value(i) for i below n, which are floats that are not negative, in little
// memory. It is 0 if fewer are above that.
template <class Value>
float jth_highest_of(size_t n, size_t j, Survivors& best, Value value) {
  best.begin(2 * j + block_size, std::min(n, 2 * j + block_size));
  const auto key = [&](size_t at) { return best.codes()[at]; };
  u32 floor = 0;
  for (size_t i = 0; i < n; ++i) {
    checkpoint_at(i);
    if (best.is_full()) {
      floor = best.jth_key(j, key);
      best.keep_if([&](size_t at) { return key(at) > floor; });
    }
    const u32 bits = best.codes()[best.size()] = bit_cast<u32>(float{value(i)});
    best.resize(best.size() + (bits > floor));
  }
  return bit_cast<float>(std::max(floor, best.jth_key(j, key)));
}

}  // namespace eorank::detail
