// The sort: puts each group in descending order of p, and finds its total.
//
// All sorting comes down to one sorting network (kernels/network.hpp) over 32-bit packed keys. A
// short input goes through it at once (short.hpp). A long one is first scattered into buckets that
// fit the cache (long.hpp). Both are stable, and ties.hpp then settles each run of equal p.
#pragma once

#include "core/sort/long.hpp"
#include "core/sort/short.hpp"
#include "core/sort/ties.hpp"

namespace eorank::detail {

class GroupSort {
 public:
  // Leaves each list's best query.k. `room` may hold that many indices, to serve as scratch memory.
  template <bool with_totals = true>
  void run(const Query& query, SortedGroups& sorted, i64* room = nullptr) {
    const Sort sort = query.plan.sort(query.shape());
    note(path_of(sort));
    switch (sort) {
      case Sort::short_sort:
        short_.run<with_totals>(query, sorted);
        break;
      case Sort::long_sort:
        long_.run(query, sorted, room, with_totals);
        break;
    }
    ties_.run(query, sorted);
    sorted.each_list([&](List& list) { list.keep(query.k); });
  }

 private:
  ShortSort short_;
  LongSort long_;
  TieSort ties_;
};

}  // namespace eorank::detail
