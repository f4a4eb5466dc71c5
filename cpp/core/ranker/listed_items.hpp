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
        request_(asked.whole) {
    const size_t queries = whole.layout.queries, size = asked.items->count;
    const bool is_shared = !asked.items->offsets;
    items_.resize(size);
    codes_.resize(size);
    left_out_.resize(is_shared && whole.options.exclude_mask.values && !whole.shares_mask()
                         ? queries * size
                         : size);
    request_.labels = codes_.data();
    request_.catalogue = nullptr;
    is_shared ? share_one_list(size) : give_each_its_own();
    request_.options.exclude = {excluded_.indices.data(), excluded_.indices.size(),
                                excluded_.offsets.data()};
    request_.options.shown = {shown_.indices.data(), shown_.indices.size(), shown_.offsets.data()};
    const bool any = std::find(left_out_.begin(), left_out_.end(), true) != left_out_.end();
    request_.options.exclude_mask = {any ? left_out_.data() : nullptr,
                                     is_shared && left_out_.size() == size};
    if (request_.scored_by) is_shared ? find_slots() : score_each();
  }
  ListedItems(const ListedItems&) = delete;

  const Request& request() const { return request_; }
  // What each of its candidates is in the catalogue, laid out as its labels are.
  const u32* items() const { return items_.data(); }

  // Where one of its candidates is among those of the whole call.
  size_t in_whole(size_t position) const {
    if (request_.layout.kind != Layout::ragged)
      return position / items_.size() * ranker_.size() + items_[position % items_.size()];
    const auto after = std::upper_bound(starts_.begin(), starts_.end(), static_cast<i64>(position));
    return static_cast<size_t>(after - starts_.begin() - 1) * ranker_.size() + items_[position];
  }

 private:
  struct Translated {
    std::vector<i64> indices, offsets{0};
    void end_query() { offsets.push_back(static_cast<i64>(indices.size())); }
  };

  void share_one_list(size_t size) {
    if (size > max_candidates) throw std::invalid_argument("items holds too many ids");
    request_.layout.n = ranker_.size() ? size : 0;  // or padding would have no slot to take
    locate(0, 0);
    for (size_t query = 0; query < whole_.layout.queries; ++query) {
      if (query % 256 == 255) checkpoint();
      const size_t row = left_out_.size() > size ? query * size : 0;
      if (query == 0 || row > 0) leave_out(query, 0, size, left_out_.data() + row);
      each_excluded(query, [&](u32 place) { excluded_.indices.push_back(place); });
      excluded_.end_query();
      locate_shown(query, 0, left_out_.data() + row);
    }
  }

  void give_each_its_own() {
    starts_.assign(1, 0);
    for (size_t query = 0; query < whole_.layout.queries; ++query) {
      const auto first = static_cast<size_t>(starts_.back());
      const size_t size = lists_.of(query).size();
      starts_.push_back(static_cast<i64>(first + size));
      locate(query, first);
      leave_out(query, first, size, left_out_.data() + first);
      each_excluded(query, [&](u32 place) { left_out_[first + place] = true; });
      locate_shown(query, first, left_out_.data() + first);
    }
    request_.layout = Layout::of_offsets(starts_.data(), whole_.layout.queries, items_.size());
  }

  // Copies a list, which no other thread can then change, to the places from `first`.
  void locate(size_t query, size_t first) {
    const size_t n = ranker_.size();
    const Subsets::Span list = lists_.of(query);
    places_.begin(list.size());
    for (size_t i = 0; i < list.size(); ++i) {
      checkpoint_at(first + i);
      const size_t item = checked_item(lists_, query, list.first[i], n);
      items_[first + i] = static_cast<u32>(item);
      if (item < n && std::exchange(places_.of(item), static_cast<u32>(i)) != Places::absent)
        lists_.refuse(query, static_cast<i64>(item),
                      "which is repeated; list it once, and put padding in its other places");
    }
    // In a loop of its own, so that many of these loads can wait for memory at once.
    for (size_t i = first; i < first + list.size(); ++i)
      codes_[i] = items_[i] < n ? ranker_.codes()[items_[i]] : 0;
  }

  void leave_out(size_t query, size_t first, size_t size, std::uint8_t* out) const {
    const std::uint8_t* const mask = whole_.mask(whole_.slice(query));
    for (size_t i = 0; i < size; ++i) {
      const size_t item = items_[first + i];
      out[i] = item == ranker_.size() || (mask && mask[item]);
    }
  }

  template <class Visit>
  void each_excluded(size_t query, Visit visit) const {
    const size_t n = ranker_.size();
    for (const i64 item : whole_.exclude.of(query)) {
      if (static_cast<u64>(item) > n) whole_.exclude.refuse_range(query, item, 0, n);
      if (const u32 place = places_.at(static_cast<size_t>(item)); place != Places::absent)
        visit(place);
    }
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
    shown_.end_query();
  }

  // Padding takes the first slot, whose score is never read.
  void find_slots() {
    slots_.resize(items_.size());
    for (size_t i = 0; i < items_.size(); ++i)
      slots_[i] = items_[i] < ranker_.size() ? ranker_.order().slots()[items_[i]] : 0;
    request_.slots = slots_.data();
  }

  // No two users share an item's factors here, so there is nothing for a scan to gain.
  void score_each() {
    const Factors& factors = *ranker_.factors();
    const size_t queries = whole_.layout.queries;
    find_slots();
    char* const scores = scores_.reserve((items_.size() + 1) * factors.real_bytes());
    const unsigned team_size = threads_for(
        tuning::scoring_work(1, items_.size(), factors.dimensions()), whole_.options.threads);
    Team team(team_size);
    std::vector<std::optional<UserProduct>> products(team_size);
    parallel_items({team, team_size}, ranker_.size() ? queries : 0,
                   [&](size_t query, unsigned worker) {
                     if (!products[worker]) products[worker].emplace(factors);
                     const auto first = static_cast<size_t>(starts_[query]),
                                size = static_cast<size_t>(starts_[query + 1]) - first;
                     products[worker]->take(whole_.probs, query);
                     const Probs of_user = products[worker]->scores(slots_.data() + first, size);
                     if (size)
                       std::memcpy(scores + first * factors.real_bytes(), of_user.data,
                                   size * factors.real_bytes());
                   });
    request_.probs = factors.typed(scores);
    request_.scored_by = nullptr;
    request_.slots = nullptr;
  }

  const Ranker& ranker_;
  const Call& whole_;
  const Subsets lists_;
  Request request_;
  std::vector<u32> items_, codes_, slots_;
  std::vector<std::uint8_t> left_out_;
  std::vector<i64> starts_;
  Translated excluded_, shown_;
  Places places_, on_screen_;
  Buffer<char> scores_;
};

}  // namespace eorank::detail
