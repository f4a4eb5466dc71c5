// What a query's `exclude` and `shown` leave out of its pool, as exploration needs to know it.
// The ranking has already checked both.
#pragma once

#include "core/input/shown.hpp"

namespace eorank::detail {

// One thread's scratch memory.
class HiddenItems {
 public:
  // Adds some of them to `positions`, each once, and returns a mask of the others, or null.
  // If not null, `excluded` holds the listed ones that are not masked, each once.
  const std::uint8_t* find(const Call& call, const Slice& at, const std::vector<u32>* excluded,
                           std::vector<u32>& positions) {
    each_listed(call.shown, at, [&](u32 position) { positions.push_back(position); });
    if (excluded) positions.insert(positions.end(), excluded->begin(), excluded->end());
    const std::uint8_t* const mask = call.mask(at);
    if (excluded || call.exclude.of(at.number).size() == 0) return mask;
    std::uint8_t* const marks = marks_.reserve(at.size);
    mask ? std::copy_n(mask, at.size, marks) : std::fill_n(marks, at.size, 0);
    each_listed(call.exclude, at, [marks](u32 position) { marks[position] = 1; });
    return marks;
  }

  // Whether that mask is written anew for each query.
  bool is_scratch(const std::uint8_t* mask) const { return mask == marks_.data(); }

  // Whether they leave more than so many. They nearly always do, which a short look at a mask can
  // show. It may leave only one stretch of the pool, so the look starts `near` an item that is
  // left.
  bool leave_more_than(size_t count, const Call& call, const Slice& at, size_t near) {
    const size_t enough =
        count + call.exclude.of(at.number).size() + call.shown.of(at.number).size() + 1;
    const std::uint8_t* const mask = call.mask(at);
    size_t unmasked = mask ? zeros(mask + near, mask + at.size, enough) : at.size;
    if (mask && unmasked < enough) unmasked += zeros(mask, mask + near, enough - unmasked);
    if (unmasked >= enough) return true;
    exclusions_.find(call, at);
    shown_.find(call, at, exclusions_);
    return at.size - exclusions_.count() - shown_.positions().size() > count;
  }

 private:
  template <class Visit>
  static void each_listed(const Subsets& lists, const Slice& at, Visit visit) {
    const u64 first = static_cast<u64>(at.first_index), size = at.size;
    for (const i64 index : lists.of(at.number)) {
      if (const u64 position = static_cast<u64>(index) - first; position < size)
        visit(static_cast<u32>(position));
    }
  }

  // Counts them until there are `enough`.
  static size_t zeros(const std::uint8_t* at, const std::uint8_t* end, size_t enough) {
    size_t count = 0;
    for (; count < enough; ++count, ++at) {
      at = static_cast<const std::uint8_t*>(std::memchr(at, 0, static_cast<size_t>(end - at)));
      if (!at) break;
    }
    return count;
  }

  Buffer<std::uint8_t> marks_;
  Exclusions exclusions_;
  Shown shown_;
};

}  // namespace eorank::detail
