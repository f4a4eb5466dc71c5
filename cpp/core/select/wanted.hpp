// What a selection is to keep of each list.
#pragma once

#include <numeric>
#include <vector>

#include "core/kernels/kernels.hpp"

namespace eorank::detail {

// A list's best `quota`, of those that reach its floor as floats. One with a quota of 0 is left
// out.
struct Wanted {
  static constexpr float out_of_reach = 2;

  std::vector<u32> quota;
  std::vector<float> floors;

  void assign(size_t lists, size_t each) {
    quota.assign(lists, static_cast<u32>(each));
    floors.assign(std::max(lists, shortest_table), each ? 0 : out_of_reach);
  }
  void set(size_t list, size_t own) {
    quota[list] = static_cast<u32>(own), floors[list] = own ? 0 : out_of_reach;
  }
  // Whether keeping them can be quicker than sorting all n.
  bool is_few_of(size_t n) const {
    return std::accumulate(quota.begin(), quota.end(), size_t{0}) <= n / 3;
  }
};

}  // namespace eorank::detail
