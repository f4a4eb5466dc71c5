// The scan: the product of the factors, fused with the first pass of a top k.
//
// The items come in the order of their groups, a chunk at a time. A few users' scores of a chunk
// fit the first-level cache. There they are hidden, calibrated, summed and sifted, and then
// overwritten. What is left of a user is each group's best k (group_best.hpp) and its rough total,
// from which the list is merged (shortlist.hpp).
#pragma once

#include "core/ranker/boosted_bar.hpp"
#include "core/ranker/product.hpp"
#include "core/ranker/ranker.hpp"
#include "core/ranker/shortlist.hpp"

namespace eorank::detail {

// What every thread of a scan reads.
struct Scanned {
  const Call& call;
  const Ranker& ranker;
  const GroupOrder& order;  // of the call's candidates
  const u32* rows;          // for each of its slots, one of the factors'; null if they are the same
};

// A bit for each slot that a user of a block may not be given. They lie in the order in which a
// scan reads them: chunk by chunk, and within that, user by user.
class HiddenSlots {
 public:
  explicit HiddenSlots(const Scanned& scanned)
      : scanned_(scanned),
        chunk_bits_(bit_width(Product::chunk_length(*scanned.ranker.factors()) - 1)) {}

  // What is not a candidate is passed over here, and refused when the user is ranked.
  void find(size_t first, size_t users) {
    const Call& call = scanned_.call;
    if (!call.leaves_some_out()) return;
    const size_t n = scanned_.order.size(), chunks = (n >> chunk_bits_) + 1;
    const bool shares_mask = call.options.exclude_mask.values && call.shares_mask();
    rows_ = users + shares_mask;
    const size_t words = chunks * rows_ << (chunk_bits_ - 6);
    std::fill_n(bits_.reserve(words), words, 0);
    if (shares_mask) hide_marked(call.options.exclude_mask.values, users);
    shared_row_ = shares_mask ? users : all;
    for (size_t user = 0; user < users; ++user) {
      const Slice at = call.slice(first + user);
      if (const std::uint8_t* const mask = call.mask(at); mask && !shares_mask)
        hide_marked(mask, user);
      for (const Subsets* const listed : {&call.exclude, &call.shown}) {
        for (const i64 item : listed->of(at.number)) {
          if (static_cast<u64>(item) < n) hide(static_cast<size_t>(item), user);
        }
      }
    }
  }

  // Makes the hidden ones NaN among a user's scores of the chunk from `first`.
  EORANK_INLINE void apply(size_t user, size_t first, float* scores, size_t n) const {
    if (rows_ == 0) return;
    kernels().hide_scores(scores, n, word(first, user));
    if (shared_row_ != all) kernels().hide_scores(scores, n, word(first, shared_row_));
  }

 private:
  u64* word(size_t slot, size_t row) const {
    const size_t chunk = slot >> chunk_bits_, within = slot - (chunk << chunk_bits_);
    return &bits_[((chunk * rows_ + row) << (chunk_bits_ - 6)) + within / 64];
  }

  void hide(size_t item, size_t row) {
    const size_t slot = scanned_.order.slots()[item];
    *word(slot, row) |= u64{1} << slot % 64;
  }

  void hide_marked(const std::uint8_t* mask, size_t row) {
    in_blocks(0, scanned_.order.size(), [&](size_t from, size_t size) {
      u64 marks[block_size / 64 + 1] = {};
      kernels().add_mask(mask + from, size, marks);
      for (size_t at = 0; at < size; at += 64) {
        for (u64 bits = marks[at / 64]; bits; bits &= bits - 1)
          hide(from + at + trailing_zeros(bits), row);
      }
    });
  }

  const Scanned& scanned_;
  unsigned chunk_bits_;
  size_t rows_ = 0;          // one for each user, and one more for a mask that they share
  size_t shared_row_ = all;  // that one
  Buffer<u64> bits_;
};

// One thread's scratch memory.
class Scan {
 public:
  Scan(const Scanned& scanned, bool by_panels)
      : scanned_(scanned),
        call_(scanned.call),
        curves_(!call_.boosts || call_.plan.uses(Feature::sums) ? scanned.ranker.rough_curves()
                                                                : nullptr),
        product_(*scanned.ranker.factors(), by_panels),
        shown_product_(*scanned.ranker.factors()),
        shortlist_(call_, scanned.ranker.catalogue()) {}

  // Reads the slots from `begin`, where a chunk starts, to `end`. The users are the call's from
  // `first_user` on, and `best` has one for each.
  void read(const Users& users, size_t first_user, const HiddenSlots& hidden, size_t begin,
            size_t end, GroupBest* best) {
    const size_t count = users.count(), tiles = (count + tile_users - 1) / tile_users;
    const size_t stride =
        Users::padded(Product::chunk_length(*scanned_.ranker.factors()) + item_step, sizeof(float));
    float* const tile = tile_.reserve(std::min(count, tile_users) * stride);
    std::fill_n(tile, std::min(count, tile_users) * stride, 0);
    ties_.clear();
    ties_.resize(call_.draws(0).shuffled() ? count : 0);
    for (size_t user = 0; user < count; ++user) best[user].begin();
    bars_.resize(call_.boosts ? count : 0);
    for (BoostedBar& bar : bars_) bar.begin();
    first_user_ = first_user;
    for (size_t first = begin, length; first < end; first += length) {
      checkpoint();
      length = product_.load(scanned_.rows, first, end);
      const Chunk chunk{first, length, scanned_.order.code_at(first), begin, end};
      for (size_t t = 0; t < tiles; ++t) {
        const size_t from = t * tile_users, rows = std::min(tile_users, count - from);
        product_.multiply(users.rows(from, rows), {tile, stride}, tiles, t);
        for (size_t user = from; user < from + rows; ++user) {
          float* const scores = tile + (user - from) * stride;
          hidden.apply(user, first, scores, length);
          const auto key = [&](u32 slot) { return tie_key(user, slot); };
          sift(chunk, scores, user, best[user],
               {Shortlist::depth(call_.options.k), !ties_.empty(), key, keys_});
        }
      }
    }
  }

  // Ranks one of those users from what was kept in each part of the slots: part i's is at
  // best[i * stride]. Returns how many indices it has written, or `all` if it leaves the user.
  size_t rank(const Slice& at, const Users& users, size_t user, const GroupBest* best, size_t parts,
              size_t stride) {
    exclusions_.find(call_, at);
    shown_.find(call_, at, exclusions_);
    if (!(users.reach(user) < RoughScale::largest_key)) return all;
    const std::vector<u32>& shown = shown_.positions();
    const size_t count = std::min(call_.options.k, at.size - exclusions_.count() - shown.size());
    if (count == 0) return all;

    size_t size = shown.size();
    for (size_t part = 0; part < parts; ++part) size += best[part * stride].met().back().end;
    shortlist_.begin(size);
    if (!list_best(best, parts, stride)) return all;
    list_shown(at.number, shown);
    const auto place_of = [&](u32 position) { return exclusions_.view().place(position); };
    return shortlist_.rank(at, place_of, count, false) ? count : all;
  }

 private:
  struct Chunk {
    size_t first, length;
    u32 first_code;
    size_t part_begin, part_end;
  };

  const CurveTable& table() const { return scanned_.ranker.catalogue().curves(); }
  bool falls(u32 code) const { return table().of[code]->falls; }
  double boost(size_t user, u32 code) const {
    return call_.boosts->drawn(code, call_.draws(first_user_ + user));
  }

  EORANK_INLINE void sift(const Chunk& chunk, float* scores, size_t user, GroupBest& best,
                          const GroupBest::Rules& rules) {
    const size_t chunk_end = chunk.first + chunk.length;
    size_t slot = chunk.first;
    for (u32 code = chunk.first_code; slot < chunk_end; ++code) {
      const size_t group_end = std::min(scanned_.order.start(code + 1), chunk.part_end);
      const size_t n = std::min(group_end, chunk_end) - slot;
      if (n == 0) continue;
      float* const run = scores + (slot - chunk.first);
      if (slot == scanned_.order.start(code) || slot == chunk.part_begin)
        best.begin_group(code, rules.k,
                         call_.boosts ? bars_[user].floor(table(), code, boost(user, code), rules.k)
                                      : -HUGE_VALF);
      best.add(run, n, slot, curves_ ? &curves_->curves()[code] : nullptr, falls(code), rules);
      slot += n;
      if (slot < group_end) break;
      best.end_group(rules);
      if (call_.boosts) bars_[user].add(best, table(), boost(user, code), rules.k);
    }
  }

  // It needs the user's exclusions, which are found only once scores tie.
  u64 tie_key(size_t user, u32 slot) {
    if (!ties_[user]) {
      const size_t query = first_user_ + user;
      ties_[user] = std::make_unique<Ties>(Ties{call_.draws(query), {}});
      ties_[user]->exclusions.find(call_, call_.slice(query));
    }
    const Ties& ties = *ties_[user];
    return ties.draws.key(ties.exclusions.view().place(scanned_.order.items()[slot]));
  }

  // Returns whether the sums can be relied on.
  bool list_best(const GroupBest* best, size_t parts, size_t stride) {
    CoarseSum sum;
    size_t listed = 0;
    for (size_t part = 0; part < parts; ++part) {
      const GroupBest::Kept* const kept = best[part * stride].kept();
      u32 i = 0;
      for (const GroupBest::Met& group : best[part * stride].met()) {
        const u32 code = group.code;
        const float sign = falls(code) ? -1 : 1;
        listed += group.end - i;
        for (; i < group.end; ++i)
          shortlist_.add(sign * kept[i].score, code, scanned_.order.items()[kept[i].slot], 0);
        sum.add(group.sum);
        const bool goes_on = &group == &best[part * stride].met().back() && part + 1 < parts &&
                             best[(part + 1) * stride].met().front().code == code;
        if (goes_on) continue;
        const bool is_whole =
            call_.boosts ? sum.value() == 0 : listed < Shortlist::depth(call_.options.k);
        if (!is_whole && !estimate(code, sum.value())) return false;
        sum = CoarseSum{};
        listed = 0;
      }
    }
    return true;
  }

  bool estimate(u32 code, double sum) {
    const double error = curves_->checked_error(code, sum, scanned_.order.size_of(code));
    shortlist_.estimate(code, sum, error);
    return error <= call_.plan.most_total_error();
  }

  void list_shown(size_t query, const std::vector<u32>& shown) {
    if (shown.empty()) return;
    u32* const rows = keys_.reserve(shown.size());
    for (size_t i = 0; i < shown.size(); ++i) {
      const u32 slot = scanned_.order.slots()[shown[i]];
      rows[i] = scanned_.rows ? scanned_.rows[slot] : slot;
    }
    shown_product_.take(call_.probs, query);
    const Probs scores = shown_product_.scores(rows, shown.size());
    for (size_t i = 0; i < shown.size(); ++i)
      shortlist_.add_shown(scores[i], scanned_.order.code_at(scanned_.order.slots()[shown[i]]),
                           shown[i]);
  }

  struct Ties {
    RandomDraws draws;
    Exclusions exclusions;
  };

  const Scanned& scanned_;
  const Call& call_;
  const RoughCurves* curves_;  // null if nothing is summed
  Product product_;
  UserProduct shown_product_;
  Buffer<float> tile_;
  Buffer<u32> keys_;
  std::vector<std::unique_ptr<Ties>> ties_;  // for each user, if there is a seed
  std::vector<BoostedBar> bars_;             // the same, if there are boosts
  size_t first_user_ = 0;
  Exclusions exclusions_;
  Shown shown_;
  Shortlist shortlist_;
};

}  // namespace eorank::detail
