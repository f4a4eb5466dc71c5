// The threshold filter, and the reservoir that collects what passes it.
//
// A candidate survives if it reaches its group's floor. Survivors are only appended. When there are
// too many, they are sorted, each group is cut back to its quota, and its floor rises to the worst
// that it keeps. So whatever the floors were at first, each group ends with its very best.
#pragma once

#include <memory>
#include <vector>

#include "core/select/quotas.hpp"
#include "core/select/rough_statistics.hpp"
#include "core/sort/sort.hpp"

namespace eorank::detail {

class alignas(64) Reservoir {
 public:
  void begin(const Source& source, const Quotas& quotas) {
    source_ = &source, quotas_ = &quotas, gathered_from_ = source.query.positions;
    floors_ = quotas.floors.data(), least_floor_ = quotas.least_floor, least_tie_ = 0;
    bars_.assign(quotas.contenders.size() + 1, {source.query.steps == StepKind::relevance, 0});
    size_ = 0, keeps_quotas_ = false;
    limit_ = tuning::reservoir_room * quotas.sum + shrunk(tuning::least_reservoir);
    make_room(std::min(limit_ + block_size, source.query.n + 1));
  }

  // Blocks come in input order.
  EORANK_INLINE void add(const Block& block, const Ahead& ahead) {
    u64 reached[block_size / chunk_size];
    const u64* const hidden = source_->hidden;
    unsigned filled =
        kernels().mark_reached(block.probs, block.codes, block.size,
                               {floors_, source_->query.codes.count, least_floor_},
                               hidden ? hidden + block.begin / 64 : nullptr, reached, ahead);
    if (!filled) return;
    with_reals(block.probs, [&](const auto* probs) { append(block, probs, reached, filled); });
  }

  // Must follow each block, or each span.
  EORANK_INLINE void passed(size_t begin, size_t end) {
    if (EORANK_UNLIKELY(least_tie_)) add_ties(begin, end);
    if (size_ >= limit_) cut();
  }

  // All from `begin` to `end`, of which it reads only the chunks that may hold any survivor.
  void add(size_t begin, size_t end, const u32* peaks) {
    const Source& source = *source_;
    const Query& query = source.query;
    for (size_t from = begin, to; from < end; from = to) {
      const size_t span = from / span_size * span_size;
      to = std::min(end, span + span_size), checkpoint_at(span + span_size - 1);
      const size_t chunks = (to - from + chunk_size - 1) / chunk_size;
      u64 wanted = kernels().mark_peaks(peaks + span / chunk_size, least_floor_);
      wanted = wanted >> (from - span) / chunk_size & ~u64{0} >> (64 - chunks);
      size_t block = from;
      if (count_ones(wanted) <= tuning::most_chunks_alone(chunks, query.codes.count) && !query.is_raw) {
        // A block that is not whole is left to the loop below.
        block = to % chunk_size ? to / block_size * block_size : to;
        if (block > from) {
          const u64 whole = wanted & ~u64{0} >> (64 - (block - from) / chunk_size);
          if (whole) with_reals(query.probs, [&](const auto* probs) { add_few(probs, from, whole); });
          passed(from, block);
        }
      }
      for (; block < to; block += block_size) {
        const size_t last = std::min(to, block + block_size);
        if (wanted >> (block - from) / chunk_size & 0xff) {
          source.each_block(block, last, nullptr, [&](const Block& own) EORANK_INLINE_LAMBDA {
            add(own, query.n > tuning::longest_fetched_alone ? query.ahead_in_pass(block) : Ahead{});
          });
        }
        passed(block, last);
      }
    }
  }

  size_t size() const { return size_; }
  // How many of a group's best are kept, if that many reach its floor.
  size_t kept_of(const Contender& group) const {
    return keeps_quotas_ ? group.quota : source_->query.k;
  }

  // Adds at least the first `count` candidates with p = 0, or all that there are.
  EORANK_NOINLINE void add_zeros(size_t count) {
    note(Path::zeros_added);
    const Source& source = *source_;
    const size_t start = size_, pickable = source.pool_size - source.shown.positions().size();
    // With a seed they are those of the highest keys, and usually lie within this part of the
    // range.
    double part = !source.query.draws.shuffled()
                      ? 1
                      : (1.5 * static_cast<double>(count) + 30) /
                            static_cast<double>(std::max(pickable, start + 1) - start);
    for (;; part *= 4) {
      const u64 least = part < 1 ? static_cast<u64>((1 - part) * 0x1p31) << 32 : 0;
      const size_t enough = source.query.draws.shuffled() ? all : start + count;
      size_ = start;
      for (size_t from = 0; from < source.query.n && size_ < enough; from += chunk_size)
        add_zeros(from, least ? high_ties(from, least) : ~u64{0}),
            checkpoint_at(from + chunk_size - 1);
      if (size_ >= start + count || least == 0) return;
    }
  }

  // In place of blocks: takes each group's best from the rough pass, and gives them their exact p.
  // Returns whether there is room for them, which there is not if many scores are equal.
  bool take(const RoughStatistics& statistics) {
    u32 *const lists = survivors_.codes, *const positions = survivors_.positions;
    const size_t room = std::min(limit_, source_->query.n);
    size_t size = 0;
    keeps_quotas_ = true;  // past those, close values may be missing
    for (u32 list = 0; list < quotas_->contenders.size(); ++list) {
      const u32 code = quotas_->contenders[list].code;
      const size_t found = statistics.find(code, floors_[code], positions + size, room - size);
      if (found > room - size) return false;
      std::fill_n(lists + size, found, list), size += found;
    }
    double* const probs = survivors_.probs;
    source_->query.scores->calibrate_each(positions, size, probs);
    for (size_t i = 0; i < size; ++i) {
      probs[size_] = probs[i], lists[size_] = lists[i], positions[size_] = positions[i];
      size_ += probs[i] != 0;
    }
    return true;
  }

  // Takes in the survivors of a later part of the input.
  void absorb(const Reservoir& later) {
    note(Path::filter_in_threads);
    make_room(size_ + later.size_), survivors_.copy(later.survivors_, later.size_, size_);
    size_ += later.size_, keeps_quotas_ |= later.keeps_quotas_;
  }

  // Sorts the survivors and keeps each list's best. A list's code is its contender's number.
  void end(GroupSort& sort, SortedGroups& sorted) {
    const Query& query = source_->query;
    if (size_ == 0) return sorted.reset(0, 0);
    Query survivors = query;
    survivors.probs = survivors_.probs, survivors.positions = survivors_.positions;
    survivors.codes = {std::max<size_t>(1, quotas_->contenders.size()), survivors_.codes, nullptr};
    survivors.n = size_, survivors.k = std::min(query.k, size_), survivors.threads = {};
    survivors.is_raw = false;
    sort.run<false>(survivors, sorted);
    if (sorted.groups.size() > quotas_->contenders.size()) throw SawBadProbability{};  // changed
    for (List& list : sorted.groups) list.keep(kept_of(quotas_->contenders[list.code]));
  }

 private:
  // A list's exact floor. Many doubles round to one float, and equal ones go by their `tie`.
  struct Bar {
    u64 key, tie;
  };

  void make_room(size_t size) {
    if (size <= room_) return;
    const Gathered own = std::exchange(survivors_, {});
    survivors_.reserve(room_ = size + room_ / 2), survivors_.copy(own, size_, 0);
  }

  template <class Real>
  EORANK_NOINLINE void add_few(const Real* probs, size_t from, u64 wanted) {
    const Query& query = source_->query;
    std::uint16_t places[span_size + 2];
    const size_t found = kernels().list_reached(probs + from, wanted, least_floor_, places);
    const Codes codes = query.codes;
    size_t count = 0;
    for (size_t i = 0; i < found; ++i) {
      const size_t at = from + (places[count] = places[i]);
      count += lifted(probs[at]) >= floors_[codes.at(at)];
    }
    make_room(size_ + count);
    for (size_t i = 0; i < count; ++i) {
      const size_t at = from + places[i];
      if (!has_bit(source_->hidden, at)) offer(key_of(probs[at]), codes.at(at), at, size_);
    }
  }

  // Whether a group in play has a floor that its bar does not reach.
  bool is_above(float floor, Bar bar) const {
    const double worst = bit_cast<double>(bar.key);
    return bar.tie && floor > worst && floor < Quotas::unreached && (source_->query.probs.is_float || worst == 1);
  }

  // Those that tie with a bar, where its floor lies just above.
  EORANK_NOINLINE void add_ties(size_t begin, size_t end) {
    const Query& query = source_->query;
    make_room(size_ + (end - begin));
    for (size_t from = begin; from < end; from += chunk_size) {
      for (u64 marks = high_ties(from, least_tie_); marks; marks &= marks - 1) {
        const size_t at = from + trailing_zeros(marks);
        const u32 code = query.codes.at(at);
        const double p = query.probs[at];
        const Bar bar = bars_[quotas_->contender_of[code]];
        if (key_of(p) == bar.key && is_above(floors_[code], bar))
          offer(key_of(p), code, at, size_);
      }
    }
  }

  // A bit for each of a chunk that can be picked, and whose key for ties may be at least `least`.
  u64 high_ties(size_t from, u64 least) const {
    const Source& source = *source_;
    const auto first = static_cast<u32>(from);
    u64 marks = source.query.draws.high_keys(
        source.excluded ? source.query.excluded.place(first) : first, least);
    // Keys go by a candidate's place in the pool, so each excluded one moves the later marks up.
    for (u64 gaps = source.excluded ? source.excluded[from / 64] : 0; gaps && marks;
         gaps &= gaps - 1) {
      const u64 before = (gaps & -gaps) - 1;
      marks = (marks & before) | (marks & ~before) << 1;
    }
    return pickable(from, marks);
  }
  u64 pickable(size_t from, u64 marks) const {
    marks &= ~u64{0} >> (chunk_size - std::min(chunk_size, source_->query.n - from));
    return source_->hidden ? marks & ~source_->hidden[from / 64] : marks;
  }

  void add_zeros(size_t from, u64 marks) {
    const Query& query = source_->query;
    for (marks = pickable(from, marks); marks; marks &= marks - 1) {
      const auto at = static_cast<u32>(from + trailing_zeros(marks));
      if (query.probs[at] != 0) continue;
      if (size_ == room_) make_room(size_ + 1);
      survivors_.probs[size_] = 0, survivors_.codes[size_] = 0;
      survivors_.positions[size_++] = query.positions ? query.positions[at] : at;
    }
  }

  static u64 key_of(double p) { return bit_cast<u64>(p) & ~sign_bit; }

  template <class Real>
  EORANK_NOINLINE void append(const Block block, const Real* probs, const u64* reached,
                              unsigned filled) {
    size_t size = size_;
    for (; filled; filled &= filled - 1) {
      const size_t first = 64 * trailing_zeros(filled);
      u64 bits = reached[first / 64];
      if (sizeof(Real) == 8 && EORANK_UNLIKELY(bits == ~u64{0})) {  // floats tell nothing here
        const u32* const contender_of = quotas_->contender_of.data();
        EORANK_UNROLLED_BY_4
        for (size_t j = 0; j < 64; ++j) {
          const size_t i = first + 63 - j;
          bits += bits + (key_of(probs[i]) >= bars_[contender_of[block.codes[i]]].key);
        }
      }
      for (; bits; bits &= bits - 1) {
        const size_t i = first + trailing_zeros(bits);
        offer(key_of(probs[i]), block.codes[i], block.begin + i, size);
      }
    }
    size_ = size;
  }

  // Keeps a candidate that reaches its floor, if it also clears its bar.
  EORANK_INLINE void offer(u64 key, u32 code, size_t at, size_t& size) {
    const u32 list = quotas_->contender_of[code];
    const u32 position = gathered_from_ ? gathered_from_[at] : static_cast<u32>(at);
    if (EORANK_UNLIKELY(key <= bars_[list].key) && !clears(key, bars_[list], position)) return;
    survivors_.probs[size] = bit_cast<double>(key), survivors_.codes[size] = list;
    survivors_.positions[size++] = position;
  }

  // For a key that is not above its group's bar.
  EORANK_INLINE bool clears(u64 key, Bar bar, u32 position) const {
    const Query& query = source_->query;
    return key == bar.key &&
           ((!query.scores && !query.draws.shuffled()) || tie_of(position) >= bar.tie);
  }

  u64 tie_of(u32 position) const {
    const Scores* const scores = source_->query.scores;
    return scores ? scores->key(position, scores->falls_at(position))
                  : source_->query.tie_key(position);
  }

  EORANK_NOINLINE void cut() {
    note(Path::reservoir_cut);
    if (!scratch_) scratch_ = std::make_unique<std::pair<GroupSort, SortedGroups>>();
    SortedGroups& sorted = scratch_->second;
    keeps_quotas_ = true, end(scratch_->first, sorted);
    const Query& query = source_->query;
    raised_.reserve(std::max(query.codes.count, shortest_table));
    if (floors_ != raised_.data()) std::copy_n(floors_, query.codes.count, raised_.data());
    floors_ = raised_.data();
    const bool in_order = !query.draws.shuffled(), later_tie_loses = in_order && !query.scores;
    size_ = 0;
    for (const List& list : sorted.groups) {
      for (u32 slot = list.begin; slot < list.end; ++slot, ++size_) {
        survivors_.probs[size_] = bit_cast<double>(sorted.keys[slot]);
        survivors_.codes[size_] = list.code, survivors_.positions[size_] = sorted.index[slot];
      }
      const Contender& group = quotas_->contenders[list.code];
      if (list.size() < group.quota) continue;
      const u32 last = list.end - 1;
      const Bar bar = {sorted.keys[last] + later_tie_loses, tie_of(sorted.index[last]) + in_order};
      bars_[list.code] = bar;
      // Among many ties, a seed lets through only those of the highest keys.
      const bool by_key = !in_order && !query.scores && list.count > 8 * list.size() &&
                          bar.tie >= tuning::least_rare_tie &&
                          sorted.keys[last] == sorted.keys[list.end];
      // A double that rounds to the same float as the worst may still be better.
      const double worst = survivors_.probs[size_ - 1];
      const bool is_exact = query.probs.is_float || worst == 1;
      const bool strict = is_exact && (later_tie_loses || by_key);
      raised_[group.code] = std::max(
          raised_[group.code], bit_cast<float>(bit_cast<u32>(static_cast<float>(worst)) + strict));
    }
    least_floor_ = Quotas::unreached, least_tie_ = 0;
    u64 least_tie = ~u64{0};
    for (size_t list = 0; list < quotas_->contenders.size(); ++list) {
      const float floor = raised_[quotas_->contenders[list].code];
      least_floor_ = std::min(least_floor_, floor);
      if (!in_order && !query.scores && is_above(floor, bars_[list]))
        least_tie = std::min(least_tie, bars_[list].tie);
    }
    if (least_tie != ~u64{0}) least_tie_ = least_tie, note(Path::ties_by_key);
  }

  const Source* source_ = nullptr;
  const Quotas* quotas_ = nullptr;
  const float* floors_ = nullptr;  // for each code: the quotas' own, until some are raised
  Buffer<float> raised_;
  float least_floor_ = 0;
  u64 least_tie_ = 0;  // unless 0, some floors are just above their bars, whose ties reach this
  const u32* gathered_from_ = nullptr;
  std::vector<Bar> bars_;  // for each contender
  size_t size_ = 0, limit_ = 0, room_ = 0;
  bool keeps_quotas_ = false;  // or else it has all that reach the floors
  Gathered survivors_;         // whose codes are their contenders' numbers
  std::unique_ptr<std::pair<GroupSort, SortedGroups>> scratch_;  // which most queries never need
};

}  // namespace eorank::detail
