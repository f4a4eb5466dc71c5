// Sorts a short input within its groups: one pass of the sorting network, over words that hold the
// group above the probability.
#pragma once

#include <cmath>

#include "core/pool.hpp"
#include "core/query.hpp"
#include "core/sort/words.hpp"
#include "core/totals.hpp"

namespace eorank::detail {

class ShortSort {
 public:
  static constexpr size_t longest = max_words;

  // `codes` holds every candidate's.
  void run(const Query& query, const u32* codes, Pool& pool) {
    if (query.probs.is_float)
      return run(query, static_cast<const float*>(query.probs.data), codes, pool);
    run(query, static_cast<const double*>(query.probs.data), codes, pool);
  }

 private:
  template <class Real>
  void run(const Query& query, const Real* probs, const u32* codes, Pool& pool) {
    const size_t n = query.n;
    const u32 zero_code = query.zero_code();
    Words words(n);
    u32* const word = words.data();
    WordLayout layout{bit_width((zero_code - 1) | 1), words.position_bits()};
    const ProbFlags flags =
        kernels().list_words(probs, query.probs.is_float, codes, n, layout, word);
    if (flags.any_invalid) throw SawBadProbability{};
    if (flags.any_zero && query.steps == StepKind::relevance) {
      u32* const list = lists_.reserve(n);
      for (size_t i = 0; i < n; ++i) list[i] = probs[i] == 0 ? zero_code : codes[i];
      layout.list_bits = bit_width(zero_code);
      kernels().list_words(probs, query.probs.is_float, list, n, layout, word);
    }
    words.sort();
    const auto prob = [=](u32 position) { return std::abs(static_cast<double>(probs[position])); };
    words.settle_ties([=](u32 position) { return bit_cast<u64>(prob(position)); });

    pool.reset(n, std::min<size_t>(n, zero_code + 1));
    word[n] = ~0u;
    const u32 positions = words.position(~0u), within_list = ~0u >> layout.list_bits;
    u64* keys = pool.keys;
    u32* index = pool.index;
    for (size_t i = 0, spare = 0; i < n; ++spare, ++keys, ++index) {
      const size_t begin = i;
      const u32 limit = word[i] | within_list;
      u128 units = 0;
      do {
        const double p = prob(index[i] = word[i] & positions);
        keys[i] = bit_cast<u64>(p);
        units += static_cast<u64>(std::llrint(p * 0x1p62));
      } while (word[++i] < limit);
      CoarseSum sum;
      sum.add(units, i - begin);
      const u32 code = limit >> (32 - layout.list_bits);
      pool.add({code, static_cast<u32>(begin + spare), static_cast<u32>(i + spare),
                static_cast<u32>(i - begin),
                code == zero_code ? 0 : total_of(sum, keys + begin, i - begin)},
               zero_code);
    }
  }

  Buffer<u32> lists_;
};

}  // namespace eorank::detail
