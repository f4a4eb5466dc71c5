// The candidates that are already on the screen: out of their lists, and into their groups' shares.
#pragma once

#include <vector>

#include "core/input/exclusions.hpp"
#include "core/rule/shares.hpp"

namespace eorank::detail {

class Shown {
 public:
  // Checks the query's own.
  void find(const Call& call, const Slice& at, const Exclusions& exclusions) {
    positions_.clear();
    const u64* const excluded = hidden_ = exclusions.bits();
    if (call.shown.empty()) return;
    const size_t size = at.size / 64 + 1;
    excluded ? bits_.assign(excluded, excluded + size) : bits_.assign(size, 0);
    hidden_ = bits_.data();
    for (const i64 index : call.shown.of(at.number)) {
      const u64 position = static_cast<u64>(index) - static_cast<u64>(at.first_index);
      if (position == at.size && call.has_padding()) continue;
      if (position >= at.size) call.shown.refuse_range(at.number, index, at.first_index, at.size);
      if (has_bit(hidden_, position))
        call.shown.refuse_shown(at.number, index, has_bit(excluded, position));
      add(position);
    }
  }

  // For these places of a list of n, which have been checked.
  void take(const std::vector<u32>& places, size_t n) {
    positions_.clear();
    if (places.empty()) return;
    bits_.assign(n / 64 + 1, 0);
    hidden_ = bits_.data();
    for (const u32 position : places) add(position);
  }

  const std::vector<u32>& positions() const { return positions_; }
  // A bit for each candidate that is shown or excluded, and so cannot be picked. May be null.
  const u64* hidden() const { return hidden_; }

  // Calls visit(code, p) for each that has a p above 0.
  template <class Visit>
  void each(const Query& query, Visit visit) const {
    for (const u32 position : positions_) {
      double p;
      u32 code;
      query.read_probs(position, 1, &p);
      if (!(p >= 0 && p <= 1)) throw SawBadProbability{};
      if (p > 0) visit(*query.codes.read(position, 1, &code), p);
    }
  }

  // Removes them from groups that were sorted whole. A group that is left with no candidate stays,
  // since its share still counts in the gap.
  void take_out(const Query& query, SortedGroups& sorted) const {
    if (positions_.empty()) return;
    each(query, [&](u32 code, double) { --sorted.groups[sorted.find(code)].count; });
    sorted.each_list([&](List& list) {
      u32 to = list.begin;
      for (u32 slot = list.begin; slot < list.end; ++slot) {
        sorted.keys[to] = sorted.keys[slot];
        sorted.index[to] = sorted.index[slot];
        to += !has_bit(hidden_, sorted.index[slot]);
        checkpoint_at(slot);
      }
      list.end = to;
      if (list.size() > list.count) throw SawBadProbability{};  // a p has changed from 0 meanwhile
    });
  }

  // Needs the groups' final totals.
  void start_shares(const Query& query, SortedGroups& sorted) const {
    if (positions_.empty()) return;
    sorted.shown_shares.assign(sorted.groups.size(), 0);
    each(query, [&](u32 code, double p) {
      const size_t g = sorted.find(code);
      const u64 step = Step(sorted.groups[g], query.steps)(p);
      if (std::max(step, sorted.shown_shares[g] += step) > highest_share) throw SawBadProbability{};
    });
  }

 private:
  void add(size_t position) {
    bits_[position / 64] |= u64{1} << position % 64;
    positions_.push_back(static_cast<u32>(position));
  }

  std::vector<u32> positions_;
  std::vector<u64> bits_;
  const u64* hidden_ = nullptr;
};

}  // namespace eorank::detail
