// The one way from a caller's query to its probabilities.
//
// The selector reads them a block at a time, with 0 in place of what cannot be picked. The sort
// takes plain arrays of what is in the pool. So whatever stands between the caller's values and a
// probability belongs here, and no later stage needs to know of it.
#pragma once

#include "core/input/shown.hpp"

namespace eorank::detail {

// The candidates from `begin`, which is a multiple of 64.
struct Block {
  size_t begin, size;
  Probs probs;
  const u32* codes;
};

// Some of a query's candidates, side by side.
struct Gathered {
  double* probs = nullptr;  // or floats, if those are what the query has
  u32 *codes = nullptr, *positions = nullptr;
  Buffer<double> memory;

  void reserve(size_t n) {
    probs = memory.reserve(2 * n);
    codes = reinterpret_cast<u32*>(probs + n);
    positions = codes + n;
  }
  void copy(const Gathered& from, size_t n, size_t to) {
    std::copy_n(from.probs, n, probs + to);
    std::copy_n(from.codes, n, codes + to);
    std::copy_n(from.positions, n, positions + to);
  }
};

// A query of raw scores, with all its p in `room`.
inline Query calibrated(Query query, Buffer<double>& room) {
  double* const probs = room.reserve(query.n);
  const Threads threads = query.threads.for_candidates(query.n);
  parallel_for(threads, threads, [&](size_t part, unsigned) {
    const size_t begin = part_start(query.n, threads, part);
    query.scores->calibrate(begin, part_start(query.n, threads, part + 1), probs + begin);
  });
  query.probs = probs;
  query.is_raw = false;
  return query;
}

struct Source {
  const Call& call;
  size_t number;  // of the query, in its batch
  const Query& query;
  size_t pool_size;  // how many are not excluded
  const Shown& shown;
  // A bit for each candidate that is not in the pool, and for each that cannot be picked. Or null.
  const u64 *excluded = nullptr, *hidden = nullptr;

  // Without what is excluded.
  Shape shape() const { return {pool_size, query.k, query.codes.count}; }

  // How many of the k picks are the method's own. The dial fills the rest from a plain sort.
  size_t fair_picks() const { return call.strength.fair_picks(query.k); }

  // The caller's total for a group, or NaN.
  double given_total(u32 code) const { return call.total(number, query.codes.label(code)); }

  // The part of each prefix that a baseline is to give a group, if the caller has set those.
  std::optional<float> target(u32 code) const {
    if (!call.targets || !call.targets->labels) return {};
    const size_t at = call.targets->find(query.codes.label(code));
    return at < call.targets->count ? static_cast<float>(call.targets->parts[at]) : 0;
  }

  // Calls visit(block) for the candidates from `begin` to `end`. Those that have a bit in `zeroed`,
  // unless that is null, get a p of 0. Without `with_codes`, the block's may be null.
  template <bool with_codes = true, class Visit>
  EORANK_INLINE void each_block(size_t begin, size_t end, const u64* zeroed, Visit visit) const {
    EORANK_ASSERT(begin % 64 == 0 && end <= query.n);
    in_blocks(begin, end, [&](size_t from, size_t size) EORANK_INLINE_LAMBDA {
      alignas(64) double room[block_size];
      alignas(64) u32 codes[block_size];
      Block block{from, size, query.probs + from,
                  with_codes || query.is_raw ? query.codes.read(from, size, codes) : nullptr};
      if (EORANK_UNLIKELY(query.is_raw)) {
        kernels().apply_curves(block.probs, block.codes, size, query.scores->curves, room);
        block.probs = room;
      }
      if (zeroed) {
        block.probs.data = kernels().zero_marked(block.probs, size, zeroed + from / 64, room);
      }
      visit(block);
    });
  }

  // The p of `size` candidates, or 0 for any that cannot be picked.
  void read_probs(size_t begin, size_t size, double* out) const {
    query.read_probs(begin, size, out);
    for (size_t i = 0; hidden && i < size; ++i) out[i] = has_bit(hidden, begin + i) ? 0 : out[i];
  }

  // What to prefetch while working on a block. For a short query that is the next of its batch. A
  // query's labels are all read before its first block, so those are the next one's for longer.
  Ahead ahead(const Block& block) const {
    Ahead next = ahead_of(query.probs, query.codes.labels(), query.n + block.begin);
    if (call.catalogue) next.label_bytes = 0;
    if (query.n <= tuning::longest_fetched_alone) return next;
    Ahead soon = query.ahead_in_pass(block.begin);
    if (query.n <= tuning::cached_length && !call.catalogue) {
      soon.labels = next.labels;
      soon.label_bytes = next.label_bytes;
    }
    return soon;
  }

  // The query's probabilities, without its excluded candidates.
  Query plain_arrays(Gathered& room) const {
    if (!excluded) return query.is_raw ? calibrated(query, room.memory) : query;
    Query pool = query;
    pool.n = pool_size;
    room.reserve(pool.n);
    if (query.is_raw) pool.probs.is_float = pool.is_raw = false;
    pool.probs.data = room.probs;
    pool.codes.held = room.codes;
    pool.codes.bytes = nullptr;
    pool.positions = room.positions;
    u32 *codes = room.codes, *positions = room.positions;
    with_reals(pool.probs, [&](const auto* kind) {
      auto* probs = reinterpret_cast<std::decay_t<decltype(*kind)>*>(room.probs);
      each_block(0, query.n, nullptr, [&](const Block& block) {
        const auto given = static_cast<decltype(kind)>(block.probs.data);
        for (size_t first = 0; first < block.size; first += 64) {
          const u64 inside = ~u64{0} >> (64 - std::min<size_t>(64, block.size - first));
          for (u64 bits = inside & ~excluded[(block.begin + first) / 64]; bits; bits &= bits - 1) {
            const size_t i = first + trailing_zeros(bits);
            *probs++ = given[i];
            *codes++ = block.codes[i];
            *positions++ = static_cast<u32>(block.begin + i);
          }
        }
      });
    });
    return pool;
  }
};

}  // namespace eorank::detail
