// What the Python package's baselines call. Not part of the C++ interface.
#pragma once

#include <algorithm>

#include "eorank/eorank.hpp"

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

// As `rank`, with every candidate a step of 1 / group size, which is demographic parity. With
// `targets` it is DetGreedy or DetConstSort, which read only k, the seed and the threads.
std::size_t rank_by_headcount(Probs probs, Labels groups, std::size_t n, std::int64_t* order,
                              const Options& options, const Targets* targets = nullptr);

}  // namespace eorank::detail
