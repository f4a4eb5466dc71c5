// The second pass of a top k: finds what reaches the floors, and passes it to the reservoir.
#pragma once

#include "core/select/reservoir.hpp"

namespace eorank::detail {

class SecondPass {
 public:
  SecondPass(const Source& source, Reservoir& reservoir)
      : source_(source), query_(source.query), reservoir_(reservoir), entry_(reservoir.entry()) {}

  // Blocks come in input order.
  EORANK_INLINE void add(const Block& block, const Ahead& ahead) {
    filter(block, ahead);
    passed(block.begin, block.begin + block.size);
  }

  // All from `begin` to `end`, of which it reads only the chunks whose peaks reach a floor.
  void add(size_t begin, size_t end, const u32* peaks) {
    if (query_.n <= shrunk(tuning::longest_without_peaks)) {
      return source_.each_block(begin, end, nullptr,
                                [&](const Block& block) EORANK_INLINE_LAMBDA { add(block, {}); });
    }
    for (size_t from = begin, to; from < end; from = to) {
      const size_t span = from / span_size * span_size;
      to = std::min(end, span + span_size);
      checkpoint_at(span + span_size - 1);
      const size_t chunks = (to - from + chunk_size - 1) / chunk_size;
      const u64 reached = kernels().mark_peaks(peaks + span / chunk_size, entry_.floors.least);
      const u64 wanted = reached >> (from - span) / chunk_size & ~u64{0} >> (64 - chunks);
      size_t block = from;
      if (!query_.is_raw &&
          (count_ones(wanted) <= tuning::most_chunks_alone(chunks, query_.codes.count) ||
           lists_ties_)) {
        // A block that ends in part of a chunk is left to the loop below.
        block = to % chunk_size ? to / block_size * block_size : to;
        if (block > from) {
          const u64 whole = wanted & ~u64{0} >> (64 - (block - from) / chunk_size);
          if (whole)
            with_reals(query_.probs, [&](const auto* probs) { add_few(probs, from, whole); });
          passed(from, block);
        }
      }
      for (; block < to; block += block_size) {
        const size_t last = std::min(to, block + block_size);
        if (wanted >> (block - from) / chunk_size & 0xff) {
          const bool is_cached = query_.n <= tuning::longest_fetched_alone;
          source_.each_block(block, last, nullptr, [&](const Block& read) EORANK_INLINE_LAMBDA {
            filter(read, is_cached ? Ahead{} : query_.ahead_in_pass(block));
          });
        }
        passed(block, last);
      }
    }
  }

  // Adds at least the first `count` candidates with p = 0, or all that there are.
  EORANK_NOINLINE void add_zeros(size_t count) {
    note(Turn::zeros_added);
    const size_t start = reservoir_.size(),
                 pickable = source_.pool_size - source_.shown.positions().size();
    const bool shuffled = query_.draws.shuffled();
    // With a seed they are those of the highest keys, which usually lie in this part of the range.
    const auto zeros = static_cast<double>(std::max(pickable, start + 1) - start);
    for (double part = shuffled ? (1.5 * static_cast<double>(count) + 30) / zeros : 1;; part *= 4) {
      const u64 least = part < 1 ? static_cast<u64>((1 - part) * 0x1p31) << 32 : 0;
      reservoir_.drop_from(start);
      for (size_t from = 0; from < query_.n && (shuffled || reservoir_.size() < start + count);
           from += block_size) {
        checkpoint_at(from + block_size - 1);
        each_high_tie(from, std::min(query_.n, from + block_size), least, [&](size_t at) {
          if (query_.probs[at] == 0 && (shuffled || reservoir_.size() < start + count))
            reservoir_.add_zero(at);
        });
      }
      if (reservoir_.size() >= start + count || least == 0) return;
    }
  }

 private:
  // Looks up every candidate's floor.
  EORANK_INLINE void filter(const Block& block, const Ahead& ahead) {
    u64 reached[block_size / chunk_size];
    const u64* const hidden = source_.hidden ? source_.hidden + block.begin / 64 : nullptr;
    const unsigned filled = kernels().mark_reached(block.probs, block.codes, block.size,
                                                   entry_.floors, hidden, reached, ahead);
    if (filled)
      with_reals(block.probs,
                 [&](const auto* probs) { add_marked(block, probs, reached, filled); });
  }

  template <class Real>
  EORANK_NOINLINE void add_marked(const Block block, const Real* probs, const u64* reached,
                                  unsigned filled) {
    reservoir_.add([&](auto offer) EORANK_INLINE_LAMBDA {
      for (; filled; filled &= filled - 1) {
        const size_t first = 64 * trailing_zeros(filled);
        u64 bits = reached[first / 64];
        if (sizeof(Real) == 8 && EORANK_UNLIKELY(bits == ~u64{0})) {  // floats tell nothing here
          EORANK_UNROLLED_BY_4
          for (size_t j = 0; j < 64; ++j)
            bits +=
                bits + reservoir_.reaches_bar(probs[first + 63 - j], block.codes[first + 63 - j]);
        }
        for (; bits; bits &= bits - 1) {
          const size_t i = first + trailing_zeros(bits);
          offer(probs[i], block.codes[i], block.begin + i);
        }
      }
    });
  }

  // Looks up the floors of only those that reach the least.
  template <class Real>
  EORANK_NOINLINE void add_few(const Real* probs, size_t from, u64 wanted) {
    std::uint16_t places[span_size + 2];
    const u64* const hidden = source_.hidden ? source_.hidden + from / 64 : nullptr;
    const size_t found = kernels().list_reached(probs + from, wanted, entry_.least, hidden, places);
    const Codes codes = query_.codes;
    const float* const floors = entry_.floors.of;
    size_t count = 0;
    for (size_t i = 0; i < found; ++i) {
      const size_t at = from + (places[count] = places[i]);
      count += lifted(probs[at]) >= floors[codes.at(at)];
    }
    if (found > span_size / 8) lists_ties_ = false;
    reservoir_.make_room(count);
    reservoir_.add([&](auto offer) EORANK_INLINE_LAMBDA {
      for (size_t i = 0; i < count; ++i) {
        const size_t at = from + places[i];
        offer(probs[at], codes.at(at), at);
      }
    });
  }

  EORANK_INLINE void passed(size_t begin, size_t end) {
    if (EORANK_UNLIKELY(entry_.least_tie)) add_ties(begin, end);
    if (reservoir_.cut_if_full()) lists_ties_ = entry_.is_tied;
  }

  EORANK_NOINLINE void add_ties(size_t begin, size_t end) {
    for (size_t from = begin; from < end; from += block_size) {
      each_high_tie(from, std::min(end, from + block_size), entry_.least_tie, [&](size_t at) {
        reservoir_.add_if_tied(query_.probs[at], query_.codes.at(at), at);
      });
    }
  }

  // Visits those of a block that can be picked, and whose keys for ties are at least `least`.
  template <class Visit>
  void each_high_tie(size_t begin, size_t end, u64 least, Visit visit) const {
    const u64* const excluded = source_.excluded;
    for (size_t from = begin; from < end; from += chunk_size) {
      const auto first = static_cast<u32>(from);
      u64 marks =
          least ? query_.draws.high_keys(excluded ? query_.excluded.place(first) : first, least)
                : ~u64{0};
      if (!marks) continue;
      // Keys go by a candidate's place in the pool, so each excluded one moves the later marks up.
      for (u64 gaps = excluded ? excluded[from / 64] : 0; gaps; gaps &= gaps - 1) {
        const u64 before = (gaps & -gaps) - 1;
        marks = (marks & before) | (marks & ~before) << 1;
      }
      marks &= ~u64{0} >> (chunk_size - std::min(chunk_size, end - from));
      if (source_.hidden) marks &= ~source_.hidden[from / 64];
      for (; marks; marks &= marks - 1) visit(from + trailing_zeros(marks));
    }
  }

  const Source& source_;
  const Query& query_;
  Reservoir& reservoir_;
  const Reservoir::Entry& entry_;
  bool lists_ties_ = false;  // whether to try `add_few` although every peak reaches a floor
};

}  // namespace eorank::detail
