// The paper's selection rule: take the head that leaves the least gap between the highest and
// the lowest share.
#pragma once

#include <algorithm>

#include "bits.hpp"

namespace eorank::detail {

// Only a pick from the lowest group can raise the bottom of the gap. Any other pick can only
// raise the top, and does so least where the share after it is least. So two heads compete:
//   `lowest_after`  the lowest group's share if its head is taken,
//   `least_after`   the least such share over all groups.
// `top`, `lowest` and `second_lowest` are shares now, groups that have run out included.
// Returns the winner's share after the pick. Gaps within `tolerance` are equal, and then the
// smaller share wins.
template <class Share>
EORANK_INLINE Share greedy_pick(Share top, Share lowest, Share second_lowest, Share lowest_after,
                                Share least_after, Share tolerance) {
  const Share gap_with_lowest = std::max(top, lowest_after) - std::min(lowest_after, second_lowest);
  const Share gap_with_least = std::max(top, least_after) - lowest;
  return gap_with_lowest < gap_with_least - std::min(gap_with_least, tolerance) ? lowest_after
                                                                                : least_after;
}

}  // namespace eorank::detail
