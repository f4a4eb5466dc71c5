// Candidates sorted within their groups: what the sort or the selector hands to the merge.
#pragma once

#include <vector>

#include "core/input/query.hpp"

namespace eorank::detail {

struct List {
  u32 code;
  u32 begin, end;  // its best candidates in the arrays below, with a spare slot at `end`
  u32 count;       // all its candidates, at hand or not
  double total;

  u32 size() const { return end - begin; }
  // Whether candidates that are not at hand follow the last.
  bool is_cut() const { return size() < count; }
  void keep(size_t most) { end = begin + static_cast<u32>(std::min<size_t>(size(), most)); }
};

// What a merge reports. A group has run out if a pick needed more of it than was at hand. A pick
// is in doubt if exact totals might have led to another.
enum class Merged { complete, ran_out, in_doubt };

struct SortedGroups {
  static constexpr size_t look_ahead = 16;  // how far past a slot a prefetch may point

  u64* keys = nullptr;       // probabilities, until `write_shares` replaces them
  u32* index = nullptr;      // positions in the caller's query
  std::vector<List> groups;  // in label order
  List zeros{};              // candidates with p = 0, which move no share and are ranked last
  Probs given = static_cast<const double*>(nullptr);  // what `index` points into
  StepKind steps{};
  Buffer<u64> probs;  // a copy of the probabilities, where ties are the norm or `given` has scores
  std::vector<u64> shown_shares;  // what each group starts from, if any candidate is already shown
  size_t candidates = 0;          // how many were sorted
  u32 spare = 0;                  // a slot past every list, which the empty ones share
  bool may_tie = true;            // false if no list holds one probability twice
  bool has_idle = false;          // whether two groups that stay at a share of 0 are left out
  bool may_lack_groups = false;   // whether any with only zeros may be, though `zeros` is empty
  bool is_spread = false;         // whether merge/spread.hpp has spread the keys
  double total_error = 0;         // how far any total may be off, as a part of itself

  void reset(size_t n, size_t lists) {
    const size_t slots = n + lists + look_ahead;
    keys = memory_.reserve(slots + (slots + 1) / 2);
    index = reinterpret_cast<u32*>(keys + slots);
    groups.clear();
    shown_shares.clear();
    groups.reserve(lists);
    candidates = n;
    spare = static_cast<u32>(n + lists);
    index[spare] = 0;
    zeros = {};
    may_tie = true;
    has_idle = may_lack_groups = is_spread = false;
    total_error = 0;
  }

  void add(const List& list, u32 zero_code) {
    EORANK_ASSERT(list.begin <= list.end && list.end <= spare && list.size() <= list.count);
    index[list.end] = 0;
    list.code == zero_code ? void(zeros = list) : groups.push_back(list);
  }
  List empty_list(u32 code) const { return {code, spare, spare, 0, 0}; }

  template <class Visit>
  void each_list(Visit visit) {
    for (List& group : groups) visit(group);
    visit(zeros);
  }

  // Where a group is among `groups`. Only input that changes during the call can be missing.
  size_t find(u32 code) const {
    size_t g = 0;
    for (size_t left = groups.size(); left > 1; left -= left / 2)
      g = choose(groups[g + left / 2].code <= code, g + left / 2, g);
    if (groups.empty() || groups[g].code != code) throw SawBadProbability{};
    return g;
  }

  // Whether every list lies within the arrays, and is no longer than its group. For assertions.
  bool is_sound() const {
    return std::all_of(groups.begin(), groups.end(), [&](const List& group) {
      return group.begin <= group.end && group.end <= spare && group.size() <= group.count;
    });
  }

  // How many candidates the groups hold.
  size_t size() const {
    size_t held = 0;
    for (const List& group : groups) held += group.size();
    return held;
  }

 private:
  Buffer<u64> memory_;
};

}  // namespace eorank::detail
