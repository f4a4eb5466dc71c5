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
  UserProduct product(factors);
  std::vector<u32> slots;
  for (size_t j = 0; j < taken; ++j) {
    slots.resize(part_start(count, taken, j + 1) - part_start(count, taken, j));
    for (size_t i = 0; i < slots.size(); ++i) {
      const size_t stray = (mix(j * n + i) >> 32) * (n / slots.size()) >> 32;
      slots[i] = factors.order().slots()[i * n / slots.size() + stray];
    }
    product.take(request.probs, first_user + part_start(users, taken, j));
    const Probs scores = product.scores(slots.data(), slots.size());
    for (size_t i = 0; i < slots.size(); ++i) *out++ = scores[i];
  }
}

}  // namespace eorank::detail
