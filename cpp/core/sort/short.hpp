// Sorts a short input within its groups: one pass of the sorting network, over packed keys that
// hold the group above the probability.
#pragma once

#include <cmath>

#include "core/rule/totals.hpp"
#include "core/sort/packed_keys.hpp"
#include "core/sort/sorted_groups.hpp"

namespace eorank::detail {

// Makes the packed keys of n candidates. Returns whether some probability may be 0.
inline bool pack_checked(Probs probs, const u32* list, size_t n, KeyLayout layout, u32* packed) {
  const ProbFlags flags = kernels().pack_candidates(probs, list, n, layout, packed);
  if (flags.any_invalid) throw SawBadProbability{};
  return flags.any_zero;
}

// The longer a list, the fewer bits are left for p. So those are spent on a sample's range.
template <class Real>
void fit_range(const Real* probs, size_t n, KeyLayout& layout) {
  constexpr size_t samples = 64;
  u32 low = float_one, high = 0;
  u32 sample[samples];
  for (size_t i = 0; i < samples; ++i) {
    const auto bits = sample[i] =
        bit_cast<u32>(static_cast<float>(probs[i * (n - 1) / (samples - 1)]));
    low = std::min(low, bits - 1);
    high = std::max(high, bits);  // a zero wraps round
  }
  if (low >= high || high > float_one) return;
  const u32 room = (high - low) / 8;  // for the tails that the sample has missed
  layout.high = std::min(high + room, float_one);
  layout.low = low - std::min(low, room);
  // A few strays more than 32 octaves down are left to tie, so that the rest keep their bits.
  const u32 floor = layout.high - std::min(layout.high, 1u << 28);
  size_t below = 0;
  for (const u32 bits : sample) below += bits > 0 && bits < floor;
  if (below <= tuning::most_strays) layout.low = std::max(layout.low, floor);
}

inline unsigned list_bits_for(size_t lists) { return bit_width((lists - 1) | 1); }

template <class Real>
EORANK_INLINE bool settle_by_probability(const Real* probs, PackedKeys& packed) {
  return packed.settle_ties(
      [=](u32 i) { return bit_cast<u64>(std::abs(static_cast<double>(probs[i]))); });
}

class ShortSort {
 public:
  // The query holds its codes.
  template <bool with_totals = true>
  void run(const Query& query, SortedGroups& sorted) {
    with_reals(query.probs, [&](const auto* probs) {
      run<with_totals>(query, probs, query.codes.held, sorted);
    });
  }

 private:
  template <bool with_totals, class Real>
  void run(const Query& query, const Real* probs, const u32* codes, SortedGroups& sorted) {
    const size_t n = query.n;
    const u32 zero_code = query.zero_code();
    EORANK_ASSERT(codes && n <= max_packed && zero_code <= max_packed);
    PackedKeys packed(packed_.reserve(n + packed_padding), n, n);
    u32* const item = packed.data();
    KeyLayout layout{list_bits_for(zero_code), packed.position_bits()};
    if (n >= tuning::shortest_to_fit) fit_range(probs, n, layout);
    if (pack_checked(probs, codes, n, layout, item) && query.steps == StepKind::relevance) {
      u32* const list = lists_.reserve(n);
      for (size_t i = 0; i < n; ++i) list[i] = probs[i] == 0 ? zero_code : codes[i];
      layout.list_bits = list_bits_for(query.lists());
      pack_checked(probs, list, n, layout, item);
    }
    packed.sort();
    sorted.reset(n, std::min<size_t>(n, zero_code + 1));
    sorted.may_tie = settle_by_probability(probs, packed);

    item[n] = ~0u;
    const u32 positions = packed.position(~0u), within_list = ~0u >> layout.list_bits;
    const u32* const gathered_from = query.positions;
    u64* keys = sorted.keys;
    u32* index = sorted.index;
    for (size_t i = 0, spare = 0; i < n; ++spare, ++keys, ++index) {
      const size_t begin = i;
      const u32 limit = item[i] | within_list;
      u128 units = 0;
      do {
        const u32 at = item[i] & positions;
        const double p = std::abs(static_cast<double>(probs[at]));
        index[i] = gathered_from ? gathered_from[at] : at;
        keys[i] = bit_cast<u64>(p);
        if (with_totals) units += in_units(p);
      } while (item[++i] < limit);
      CoarseSum sum;
      sum.add(units, i - begin);
      const u32 code = limit >> (32 - layout.list_bits);
      const auto first = static_cast<u32>(begin + spare), size = static_cast<u32>(i - begin);
      const double total = with_totals && code != zero_code ? total_of(sum, keys + begin, size) : 0;
      sorted.add({code, first, first + size, size, total}, zero_code);
    }
  }

  Buffer<u32> packed_, lists_;
};

}  // namespace eorank::detail
