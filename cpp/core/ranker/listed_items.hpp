// A request whose pool is only some of the catalogue's items, as a request over those alone.
//
// They are one list for all queries, or one for each. `exclude` and `shown` name items of the whole
// catalogue, and are translated to places in those lists.
#pragma once

#include "core/input/exclusions.hpp"
#include "core/ranker/product.hpp"
#include "core/ranker/ranker.hpp"

namespace eorank::detail {

// Reads one of a query's items. Padding gives n.
EORANK_INLINE size_t checked_item(const Subsets& lists, size_t query, i64 item, size_t n) {
  if (EORANK_UNLIKELY(static_cast<u64>(item) + 1 > n + 1)) {
    lists.refuse(
        query, item,
        "but must be one of the " + std::to_string(n) + " items' ids, from 0, or -1 for padding");
  }
  return std::min(static_cast<size_t>(item), n);
}

class ListedItems {
 public:
  // `whole` is the call for the whole catalogue.
  ListedItems(const Ranker& ranker, const Serving& asked, const Call& whole)
      : ranker_(ranker),
        whole_(whole),
        lists_("items", *asked.items, whole.layout, 0),
        request_(asked.whole),
        size_(asked.items->count),
        items_(tables_.reserve(3 * size_ + 1)),
        codes_(items_ + size_),
        slots_(request_.scored_by ? codes_ + size_ : nullptr) {
    const size_t queries = whole.layout.queries;
    const bool is_shared = !asked.items->offsets;

    left_out_.resize(is_shared && whole.options.exclude_mask.values && !whole.shares_mask()
                         ? queries * size_
                         : size_);
    request_.labels = codes_;
    request_.catalogue = nullptr;
    is_shared ? share_one_list() : give_each_its_own();
    request_.options.exclude = {excluded_.indices.data(), excluded_.indices.size(),
                                excluded_.offsets.data()};
    request_.options.shown = {shown_.indices.data(), shown_.indices.size(), shown_.offsets.data()};
    const bool any = !left_out_.empty() && std::memchr(left_out_.data(), true, left_out_.size());
    request_.options.exclude_mask = {any ? left_out_.data() : nullptr,
                                     is_shared && left_out_.size() == size_};
    if (is_shared) request_.slots = slots_;
    if (request_.scored_by && !is_shared) score_each();
  }
  ListedItems(const ListedItems&) = delete;

  const Request& request() const { return request_; }
  // What each of its candidates is in the catalogue, laid out as its labels are.
  const u32* items() const { return items_; }

  // Where one of its candidates is among those of the whole call.
  size_t in_whole(size_t position) const {
    if (request_.layout.kind != Layout::ragged)
      return position / size_ * ranker_.size() + items_[position % size_];
    const auto after = std::upper_bound(starts_.begin(), starts_.end(), static_cast<i64>(position));
    return static_cast<size_t>(after - starts_.begin() - 1) * ranker_.size() + items_[position];
  }

 private:
  struct Translated {
    std::vector<i64> indices, offsets;
    // It takes no memory until some query has an index.
    void end_query(size_t query) {
      if (indices.empty()) return;
      offsets.resize(query + 1);
      offsets.push_back(static_cast<i64>(indices.size()));
    }
  };

  void share_one_list() {
    if (size_ > max_candidates) throw std::invalid_argument("items holds too many ids");
    request_.layout.n = ranker_.size() ? size_ : 0;  // or padding would have no slot to take
    copy(0, 0);
    if (whole_.layout.queries == 1) return translate_alone(0, 0);
    index(0, 0);
    for (size_t query = 0; query < whole_.layout.queries; ++query) {
      if (query % 256 == 255) checkpoint();
      const size_t row = left_out_.size() > size_ ? query * size_ : 0;
      if (query == 0 || row > 0) leave_out(query, 0, size_, left_out_.data() + row);
      each_excluded(query, [&](size_t item) {
        if (const u32 place = places_.at(item); place != Places::absent)
          excluded_.indices.push_back(place);
      });
      excluded_.end_query(query);
      locate_shown(query, 0, left_out_.data() + row);
    }
  }

  void give_each_its_own() {
    starts_.assign(1, 0);
    for (size_t query = 0; query < whole_.layout.queries; ++query) {
      if (query % 256 == 255) checkpoint();
      const auto first = static_cast<size_t>(starts_.back());
      starts_.push_back(static_cast<i64>(first + lists_.of(query).size()));
      copy(query, first);
      translate_alone(query, first);
    }
    request_.layout = Layout::of_offsets(starts_.data(), whole_.layout.queries, size_);
  }

  // Copies a list, which no other thread can then change, to the places from `first`.
  void copy(size_t query, size_t first) {
    const size_t n = ranker_.size();
    const Subsets::Span list = lists_.of(query);
    u32* const items = items_ + first;
    in_pieces(0, list.size(), [&](size_t from, size_t to) {
      for (size_t i = from; i < to; ++i)
        items[i] = static_cast<u32>(checked_item(lists_, query, list.first[i], n));
    });
    // In a loop of its own, so that many of these loads can wait for memory at once. Padding takes
    // the first item's code and slot, which are never read.
    const u32 *const codes = ranker_.codes(), *const slots = ranker_.order().slots();
    if (n == 0) return static_cast<void>(std::fill_n(codes_ + first, list.size(), 0));
    for (size_t i = 0; i < list.size(); ++i) {
      const size_t item = items[i] < n ? items[i] : 0;
      codes_[first + i] = codes[item];
      if (slots_) slots_[first + i] = slots[item];
    }
  }

  // Enters that copy in `places_`.
  void index(size_t query, size_t first) {
    const size_t n = ranker_.size(), size = lists_.of(query).size();
    places_.begin(size);
    for (size_t i = 0; i < size; ++i) {
      checkpoint_at(i);
      const u32 item = items_[first + i];
      if (item < n && std::exchange(places_.of(item), static_cast<u32>(i)) != Places::absent)
        lists_.refuse(query, item,
                      "which is repeated; list it once, and put padding in its other places");
    }
  }

  // For a list that only one query has.
  void translate_alone(size_t query, size_t first) {
    const size_t size = lists_.of(query).size();
    std::uint8_t* const left_out = left_out_.data() + first;
    leave_out(query, first, size, left_out);
    const bool is_done = whole_.shown.of(query).size() == 0 &&
                         ranker_.size() < tuning::bits_for_an_entry * size &&
                         exclude_by_bits(query, items_ + first, size, left_out);
    if (!is_done) {
      index(query, first);
      each_excluded(query, [&](size_t item) {
        if (const u32 place = places_.at(item); place != Places::absent) left_out[place] = true;
      });
    }
    locate_shown(query, first, left_out);
  }

  // With a bit for each item of the catalogue. It gives up if an item is repeated.
  bool exclude_by_bits(size_t query, const u32* items, size_t size, std::uint8_t* left_out) {
    const size_t n = ranker_.size(), words = n / 64 + 1;
    u64* const bits = bits_.reserve(words);
    std::fill_n(bits, words, 0);
    size_t repeats = 0;
    each_position(items, size, 0, n + 1, [&](size_t item) {
      repeats += bits[item / 64] >> item % 64 & (item < n);
      bits[item / 64] |= u64{1} << item % 64;
    });
    if (repeats) return false;
    bool any = false;
    each_excluded(query, [&](size_t item) {
      any |= has_bit(bits, item);
      bits[item / 64] &= ~(u64{1} << item % 64);
    });
    for (size_t i = 0; any && i < size; ++i) left_out[i] |= !has_bit(bits, items[i]);
    return true;
  }

  void leave_out(size_t query, size_t first, size_t size, std::uint8_t* out) const {
    const std::uint8_t* const mask = whole_.mask(whole_.slice(query));
    const u32* const items = items_ + first;
    const auto n = static_cast<u32>(ranker_.size());
    for (size_t i = 0; i < size; ++i) out[i] = items[i] == n;
    for (size_t i = 0; mask && i < size; ++i) out[i] = out[i] || mask[items[i]];
  }

  template <class Visit>
  void each_excluded(size_t query, Visit visit) const {
    const size_t n = ranker_.size();
    const Subsets::Span listed = whole_.exclude.of(query);
    if (const auto outside = each_position(listed.first, listed.size(), 0, n + 1, visit))
      whole_.exclude.refuse_range(query, *outside, 0, n);
  }

  // One that is not listed does not count.
  void locate_shown(size_t query, size_t first, const std::uint8_t* left_out) {
    const size_t n = ranker_.size();
    const Subsets::Span shown = whole_.shown.of(query), excluded = whole_.exclude.of(query);
    if (shown.size()) on_screen_.begin(shown.size() + excluded.size());
    for (size_t i = 0; shown.size() && i < excluded.size(); ++i)
      on_screen_.of(static_cast<u32>(excluded.first[i])) = 0;
    for (const i64 index : shown) {
      const auto item = static_cast<size_t>(index);
      if (item > n) whole_.shown.refuse_range(query, index, 0, n);
      if (item == n) continue;
      const u32 before = std::exchange(on_screen_.of(item), 1), place = places_.at(item);
      if (before == 1) whole_.shown.refuse_shown(query, index, false);
      if (place == Places::absent) continue;
      if (before == 0 || left_out[place]) whole_.shown.refuse_shown(query, index, true);
      shown_.indices.push_back(static_cast<i64>(first + place));
    }
    shown_.end_query(query);
  }

  // No two users share an item's factors here, so there is nothing for a scan to gain.
  void score_each() {
    const Factors& factors = *ranker_.factors();
    const size_t queries = whole_.layout.queries;

    char* const scores = scores_.reserve((size_ + 1) * factors.real_bytes());
    const unsigned team_size =
        threads_for(tuning::scoring_work(1, size_, factors.dimensions()), whole_.options.threads);
    Team team(team_size);
    std::vector<std::optional<UserProduct>> products(team_size);
    parallel_items({team, team_size}, ranker_.size() ? queries : 0,
                   [&](size_t query, unsigned worker) {
                     if (!products[worker]) products[worker].emplace(factors);
                     const auto first = static_cast<size_t>(starts_[query]),
                                size = static_cast<size_t>(starts_[query + 1]) - first;
                     products[worker]->take(whole_.probs, query);
                     const Probs of_user = products[worker]->scores(slots_ + first, size);
                     if (size)
                       std::memcpy(scores + first * factors.real_bytes(), of_user.data,
                                   size * factors.real_bytes());
                   });
    request_.probs = factors.typed(scores);
    request_.scored_by = nullptr;
  }

  const Ranker& ranker_;
  const Call& whole_;
  const Subsets lists_;
  Request request_;
  const size_t size_;  // of all the lists
  Buffer<u32> tables_;
  u32 *const items_, *const codes_, *const slots_;  // the last is null unless they are to be scored
  std::vector<std::uint8_t> left_out_;
  std::vector<i64> starts_;
  Translated excluded_, shown_;
  Places places_, on_screen_;
  Buffer<u64> bits_;
  Buffer<char> scores_;
};

}  // namespace eorank::detail
