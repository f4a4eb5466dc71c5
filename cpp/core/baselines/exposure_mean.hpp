// A group's mean exposure, with the bits that NumPy's `mean` gives.
//
// Released orders depend on those bits, since they decide which groups trade. So the order of the
// additions must not change. It is pairwise summation: a long run is halved, and a short one has
// eight running sums. The sums of the halves are kept, so that a trade redoes only those it
// touches.
#pragma once

#include <vector>

#include "core/runtime/bits.hpp"

namespace eorank::detail {

class MeanExposure {
 public:
  // Of `places`, which have changed only from `first` up to `last` since the call before.
  double update(const double* exposure, const std::vector<u32>& places, size_t first, size_t last) {
    const size_t n = places.size();
    const Change change{exposure, places.data(), first, last};
    return sum(change, 0, 0, n) / static_cast<double>(n);
  }

 private:
  static constexpr size_t ways = 8, longest_run = 128;
  struct Change {
    const double* exposure;
    const u32* places;
    size_t first, last;
  };

  // Node i has the halves 2i + 1 and 2i + 2.
  double sum(const Change& change, size_t node, size_t begin, size_t end) {
    if (end - begin <= longest_run)
      return sum_run(change.exposure, change.places + begin, end - begin);
    const size_t middle = begin + (end - begin) / 2 / ways * ways, left = 2 * node + 1,
                 right = left + 1;
    if (halves_.size() <= right) halves_.resize(right + 1);
    const double a = change.first < middle ? sum(change, left, begin, middle) : halves_[left];
    const double b = change.last > middle ? sum(change, right, middle, end) : halves_[right];
    halves_[left] = a;
    halves_[right] = b;
    return a + b;
  }

  static double sum_run(const double* exposure, const u32* places, size_t n) {
    double partial[ways] = {};
    size_t i = 0;
    for (; i + ways <= n; i += ways) {
      for (size_t way = 0; way < ways; ++way) partial[way] += exposure[places[i + way]];
    }
    double total = ((partial[0] + partial[1]) + (partial[2] + partial[3])) +
                   ((partial[4] + partial[5]) + (partial[6] + partial[7]));
    for (; i < n; ++i) total += exposure[places[i]];
    return total;
  }

  std::vector<double> halves_;
};

}  // namespace eorank::detail
