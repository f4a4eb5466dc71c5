// A caller's list of excluded or shown candidates, shared out among the queries.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "core/plan/request.hpp"
#include "core/runtime/bits.hpp"

namespace eorank::detail {

// Calls mark(index - first) for each index, but stops at one outside [0, n), and returns that.
template <class Int, class Mark>
std::optional<i64> each_position(const Int* indices, size_t count, i64 first, size_t n, Mark mark) {
  size_t done = 0;
  for (u64 at[8]; done + 8 <= count; done += 8) {  // so that no load waits for a store's address
    EORANK_EACH (i, 8) {
      const i64 index = indices[done + i];
      if (EORANK_UNLIKELY((at[i] = static_cast<u64>(index) - static_cast<u64>(first)) >= n))
        return index;
    }
    EORANK_EACH (i, 8) mark(at[i]);
  }
  for (; done < count; ++done) {
    const i64 index = indices[done];
    if (static_cast<u64>(index) - static_cast<u64>(first) >= n) return index;
    mark(static_cast<u64>(index - first));
  }
  return {};
}

class Subsets {
 public:
  struct Span {
    const i64 *first, *last;
    const i64* begin() const { return first; }
    const i64* end() const { return last; }
    size_t size() const { return static_cast<size_t>(last - first); }
  };

  // An error calls the layout's first query `first_query`.
  Subsets(const char* name, Subset given, const Layout& layout, size_t first_query)
      : name_(name), given_(given), first_query_(first_query) {
    if (given.count == 0) return;
    const size_t queries = layout.queries;
    if (given.offsets) {
      offsets_.assign(given.offsets, given.offsets + queries + 1);  // no other thread can change it
      if (offsets_[0] != 0 || static_cast<size_t>(offsets_[queries]) != given.count ||
          !std::is_sorted(offsets_.begin(), offsets_.end())) {
        throw std::invalid_argument(std::string("the offsets of ") + name +
                                    " must start at 0, never decrease, and end at its count");
      }
    } else if (layout.kind == Layout::ragged) {
      share_out(layout.offsets, queries);
    }
  }

  bool empty() const { return given_.count == 0; }

  Span of(size_t query) const {
    const i64* const indices = sorted_.empty() ? given_.indices : sorted_.data();
    if (offsets_.empty()) return {indices, indices + given_.count};
    return {indices + offsets_[query], indices + offsets_[query + 1]};
  }

  // Names the last place where the query lists this index.
  [[noreturn]] void refuse(size_t query, i64 index, const std::string& problem) const {
    const Span span =
        given_.offsets ? of(query) : Span{given_.indices, given_.indices + given_.count};
    size_t at = span.size() - 1;
    while (at > 0 && span.first[at] != index) --at;
    const std::string row = given_.offsets ? std::to_string(first_query_ + query) + ", " : "";
    throw std::invalid_argument(name_ + ("[" + row + std::to_string(at) + "] is ") +
                                std::to_string(index) + ", " + problem);
  }

  // For one that is on the screen twice, or is also excluded.
  [[noreturn]] EORANK_NOINLINE void refuse_shown(size_t query, i64 index, bool is_excluded) const {
    refuse(query, index,
           is_excluded ? "which is excluded; list it in only one of the two"
                       : "which is repeated; list it once");
  }

  [[noreturn]] EORANK_NOINLINE void refuse_range(size_t query, i64 index, i64 first,
                                                 size_t n) const {
    refuse(
        query, index,
        "but must index the " + std::to_string(n) + " candidates, from " + std::to_string(first));
  }

 private:
  void share_out(const i64* starts, size_t queries) {
    sorted_.assign(given_.indices, given_.indices + given_.count);
    for (const i64 index : sorted_) {
      if (index < 0 || index >= starts[queries]) {
        refuse_range(0, index, 0, static_cast<size_t>(starts[queries]));
      }
    }
    if (!std::is_sorted(sorted_.begin(), sorted_.end())) std::sort(sorted_.begin(), sorted_.end());
    offsets_.resize(queries + 1);
    for (size_t j = 0, at = 0; j <= queries; ++j) {
      while (at < sorted_.size() && sorted_[at] < starts[j]) ++at;
      offsets_[j] = static_cast<i64>(at);
    }
  }

  const char* name_;
  Subset given_;
  size_t first_query_;
  std::vector<i64> offsets_, sorted_;
};

}  // namespace eorank::detail
