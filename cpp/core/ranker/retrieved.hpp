// Translates between a catalogue's ids and the places of retrieved items.
#pragma once

#include <string>

#include "core/input/exclusions.hpp"

namespace eorank::detail {

// Where each of one query's items is, by its id. It is small, so that a query of a few hundred
// items does not pay for the size of the catalogue.
class Places {
 public:
  static constexpr u32 absent = ~0u;

  explicit Places(size_t items) : slots_(size_t{2} << bit_width(items)) {}
  void clear() { std::fill(slots_.begin(), slots_.end(), Slot{}); }

  u32& of(i64 id) {
    const size_t mask = slots_.size() - 1;
    size_t at = static_cast<u64>(id) * golden >> 32 & mask;
    while (slots_[at].place != absent && slots_[at].id != id) at = (at + 1) & mask;
    slots_[at].id = static_cast<u32>(id);
    return slots_[at].place;
  }

 private:
  struct Slot {
    u32 id = 0, place = absent;
  };
  std::vector<Slot> slots_;
};

class Retrieved {
 public:
  // `whole` is a request for the whole catalogue, but for its scores. `items` holds m ids for each
  // of its queries, with -1 for padding.
  Retrieved(const Request& whole, const i64* items, size_t m)
      : whole_(whole),
        m_(m),
        ids_(items, items + whole.layout.queries * m),
        codes_(ids_.size()),
        left_out_(ids_.size(), true),
        shown_offsets_(1) {
    const Call call(whole_);
    Places places(m);
    for (size_t query = 0; query < call.layout.queries; ++query) {
      places.clear();
      locate(call, query, places);
      locate_shown(call, query, places);
    }
  }

  // A byte for each item, which marks it if it is padding or is excluded.
  const std::vector<std::uint8_t>& left_out() const { return left_out_; }

  // Ranks the items by their scores, and writes their ids. Returns what `rank` does.
  size_t rank(Probs scores, i64* order) const {
    Request request = whole_;
    request.probs = scores;
    request.labels = codes_.data();
    request.catalogue = nullptr;
    request.layout.n = m_;
    request.layout.shared_labels = false;
    request.options.exclude = {};
    request.options.exclude_mask = {};
    if (std::find(left_out_.begin(), left_out_.end(), true) != left_out_.end())
      request.options.exclude_mask.values = left_out_.data();
    request.options.shown = {shown_.data(), shown_.size(), shown_offsets_.data()};
    const size_t count = detail::rank(request, {order});

    const size_t k = std::min(request.options.k, m_);
    for (size_t query = 0; query < request.layout.queries; ++query) {
      for (i64* index = order + query * k; index != order + (query + 1) * k; ++index) {
        const auto place = static_cast<size_t>(*index);
        *index = place < m_ ? ids_[query * m_ + place] : static_cast<i64>(whole_.layout.n);
      }
    }
    return count;
  }

 private:
  void locate(const Call& call, size_t query, Places& places) {
    const size_t n = call.layout.n, first = query * m_;
    const std::uint8_t* const marked = call.mask(call.slice(query));
    const u32* const code_of = static_cast<const u32*>(call.labels.data);
    for (size_t i = 0; i < m_; ++i) {
      const i64 id = ids_[first + i];
      checkpoint_at(first + i);
      if (id == -1) continue;
      if (static_cast<u64>(id) >= n) {
        refuse(query, i,
               "but must be one of the " + std::to_string(n) +
                   " items' ids, from 0, or -1 for padding");
      }
      if (std::exchange(places.of(id), static_cast<u32>(i)) != Places::absent)
        refuse(query, i, "which is repeated; list it once, and put -1 in its other places");
      left_out_[first + i] = marked && marked[id];
      codes_[first + i] = code_of[id];
    }
    for (const i64 id : call.exclude.of(query)) {
      if (static_cast<u64>(id) >= n) call.exclude.refuse_range(query, id, 0, n);
      if (const u32 place = places.of(id); place != Places::absent) left_out_[first + place] = true;
    }
  }

  // One that was not retrieved does not count.
  void locate_shown(const Call& call, size_t query, Places& places) {
    const size_t n = call.layout.n;
    on_screen_.assign(call.shown.of(query).begin(), call.shown.of(query).end());
    for (const i64 id : on_screen_) {
      if (static_cast<u64>(id) == n && call.layout.kind == Layout::matrix) continue;
      if (static_cast<u64>(id) >= n) call.shown.refuse_range(query, id, 0, n);
      const u32 place = places.of(id);
      if (place == Places::absent) continue;
      if (left_out_[query * m_ + place])
        call.shown.refuse(query, id, "which is excluded; list it in only one of the two");
      shown_.push_back(place);
    }
    shown_offsets_.push_back(static_cast<i64>(shown_.size()));
    std::sort(on_screen_.begin(), on_screen_.end());
    const auto twice = std::adjacent_find(on_screen_.begin(), on_screen_.end());
    if (twice != on_screen_.end() && static_cast<u64>(*twice) != n)
      call.shown.refuse(query, *twice, "which is repeated; list it once");
  }

  [[noreturn]] void refuse(size_t query, size_t place, const std::string& problem) const {
    const std::string row =
        whole_.layout.kind == Layout::matrix ? std::to_string(query) + ", " : "";
    throw std::invalid_argument("items[" + row + std::to_string(place) + "] is " +
                                std::to_string(ids_[query * m_ + place]) + ", " + problem);
  }

  Request whole_;
  size_t m_;
  std::vector<i64> ids_;  // a copy, which no other thread can change once it has been checked
  std::vector<u32> codes_;
  std::vector<std::uint8_t> left_out_;
  std::vector<i64> shown_, shown_offsets_, on_screen_;
};

}  // namespace eorank::detail
