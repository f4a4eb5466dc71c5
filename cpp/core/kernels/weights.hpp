// Groups' weights, which say how often a top k picks each. See select/weigher.hpp.
#pragma once

#include "core/kernels/loops.hpp"

namespace eorank::detail {
namespace {

bool weigh_groups(const double* __restrict totals, const float* __restrict bests, size_t n,
                  float* __restrict weights) {
  u32 any_faint = 0;
  for (size_t g = 0; g < n; ++g) {
    const float best = bests[g],
                weight = static_cast<float>(totals[g]) / greater(best, least_plain);
    const u32 faint = -u32{best > 0} & -u32{best < least_plain};
    weights[g] = faint ? unknown_weight : weight;
    any_faint |= faint;
  }
  std::memset(weights + n, 0, chunk_size * sizeof *weights);
  return any_faint;
}

Heavy sum_heavy(const float* weights, size_t n, float least) {
  Heavy heavy{0, 0};
  for (size_t first = 0; first < n; first += block_size) {
    Floats sum = {};
    Ints count = {};
    for (size_t g = first; g < lesser(n, first + block_size); g += width) {
      const Floats weight = load_floats(weights + g);
      const Ints counts = Ints(weight >= least) & Ints(weight < unknown_weight);
      sum += Floats(Ints(weight) & counts);
      count -= counts;
    }
    heavy.weight += lanes_summed(sum);
    heavy.count += static_cast<size_t>(lanes_summed(count));
  }
  return heavy;
}

size_t list_heavy(const float* weights, size_t n, float least, u32* codes) {
  size_t size = 0;
  for (size_t first = 0; first < n; first += chunk_size) {
    u64 marks = mark_chunk(weights + first, least);
    for (; marks; marks &= marks - 1)
      codes[size++] = static_cast<u32>(first + trailing_zeros(marks));
  }
  return size;
}

}  // namespace
}  // namespace eorank::detail
