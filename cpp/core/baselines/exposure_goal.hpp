// What rank aggregation asks of a ranking: that the lowest group's mean exposure be some part of
// the highest's. Only the group at each place matters.
#pragma once

#include <numeric>
#include <vector>

#include "core/runtime/bits.hpp"

namespace eorank::detail {

struct ExposureGoal {
  const double* exposure;  // of each place, falling
  size_t n;
  std::vector<u32> sizes;  // of each group, none 0
  double threshold;

  double mean() const {
    return std::accumulate(exposure, exposure + n, 0.0) / static_cast<double>(n);
  }
};

}  // namespace eorank::detail
