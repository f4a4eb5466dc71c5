// What DetGreedy and DetConstSort add to a request. Not part of the C++ interface.
#pragma once

#include <algorithm>
#include <cstdint>

namespace eorank::detail {

// The part of every prefix that each group is to have. With no labels, its part of the pool.
struct Targets {
  enum Rule { greedy, constrained_sort } rule;
  const std::int64_t* labels = nullptr;  // rising
  const double* parts = nullptr;
  std::int64_t* sizes = nullptr;  // gets the number of candidates of each label that has any
  std::size_t count = 0;

  // Where a label is among them, or their count.
  std::size_t find(std::int64_t label) const {
    const auto at =
        static_cast<std::size_t>(std::lower_bound(labels, labels + count, label) - labels);
    return at < count && labels[at] == label ? at : count;
  }
};

struct MissingTarget {};

}  // namespace eorank::detail
