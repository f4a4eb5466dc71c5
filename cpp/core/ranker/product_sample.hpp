// Some of a request's products, by which to judge their scale or to word a refusal.
#pragma once

#include "core/ranker/product.hpp"
#include "core/ranker/ranker.hpp"

namespace eorank::detail {

// Writes `count` of the products of so many users, spread evenly over them. If that is all of them,
// they are in order.
inline void sample_products(const Request& request, size_t first_user, size_t users, size_t count,
                            double* out) {
  const Factors& factors = *request.scored_by->factors();
  const size_t n = request.layout.n, taken = std::min(users, count);
  Users user(factors);
  for (size_t j = 0; j < taken; ++j) {
    user.take(request.probs + (first_user + part_start(users, taken, j)) * factors.dimensions(), 1);
    const size_t each = part_start(count, taken, j + 1) - part_start(count, taken, j);
    in_blocks(0, each, [&](size_t from, size_t size) {
      u32 slots[block_size];
      alignas(64) char scores[block_size * sizeof(double)];
      for (size_t i = 0; i < size; ++i) {
        const size_t stray = (mix(j * n + from + i) >> 32) * (n / each) >> 32;
        slots[i] = factors.order().slots()[(from + i) * n / each + stray];
      }
      kernels().multiply_rows(factors.rows(slots, size), user.rows(0, 1), {scores, 0});
      for (size_t i = 0; i < size; ++i) *out++ = factors.typed(scores)[i];
    });
  }
}

}  // namespace eorank::detail
