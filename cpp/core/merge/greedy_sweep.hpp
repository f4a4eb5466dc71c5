// Greedy in O(1) a pick, given all candidates in order of their share after the pick.
//
// The sweep's current candidate is the head with the least such share. Shares are set in the
// order of the sweep, so a queue holds the groups from the lowest up. A lowest group that wins
// takes its head early; it leaves the queue until the sweep reaches that candidate. By then it
// cannot have been lowest or second lowest, since the current candidate's group is below it. A
// group that starts with shown candidates waits outside in the same way.
#pragma once

#include <utility>
#include <vector>

#include "core/merge/spread.hpp"
#include "core/rule/greedy.hpp"
#include "core/sort/runs.hpp"

namespace eorank::detail {

class GreedySweep {
 public:
  // From each group's slot in `heads`, or with null, from its first.
  void start(const SortedGroups& sorted, const u32* heads, RunSorter& sorter) {
    const auto ends = static_cast<u32>(sorted.groups.size());
    groups_.resize(size_t{ends} + 1);
    groups_[ends] = {0, exhausted, 0, ends, ends, false};
    waiting_.clear();
    top_ = 0;
    std::vector<u64> shares;
    for (u32 g = 0; g < ends; ++g) {
      const u32 head = heads ? heads[g] : sorted.groups[g].begin;
      const u64 share = share_before(sorted, g, head);
      groups_[g] = {share, share_of(sorted, sorted.keys[head]), sorted.index[head], 0, 0, false};
      if (share) {
        waiting_.push_back(g);
        shares.push_back(share);
      } else {
        enqueue(g);
      }
      top_ = std::max(top_, share);
    }
    sorter.sort(shares.data(), waiting_.data(), shares.size(), shares.size());
  }

  void write_to(i64* out, size_t count) {
    out_ = out;
    end_ = out + count;
    overran_ = false;
  }
  // Whether it has stopped for lack of room. It cannot go on after that.
  bool overran() const { return overran_; }

  // Which heads have been taken early. Between two sweeps at one key, that is the whole state.
  std::vector<bool> taken() const {
    std::vector<bool> taken(groups_.size());
    for (size_t g = 0; g < taken.size(); ++g) taken[g] = groups_[g].taken;
    return taken;
  }

  // `step(i)` is the i-th of n candidates: its group, and the head that follows it there.
  template <class Steps>
  void sweep(size_t n, const Steps step) {
    Group* const groups = groups_.data();
    const auto ends = static_cast<u32>(groups_.size() - 1);
    i64 *out = out_, *const end = end_;
    u64 top = top_, due = admit(0);
    const auto take = [&](Group& group) {
      *out++ = group.head_index;
      top = std::max(top, group.head_key);
      groups[group.lower].higher = group.higher;
      groups[group.higher].lower = group.lower;
      group.taken = true;
    };
    for (size_t i = 0; i < n; ++i) {
      checkpoint_at(i);
      if (ends > tuning::groups_in_cache && i + 16 < n) {
        const Group& soon = groups[step(i + 8).group];
        EORANK_PREFETCH(groups + step(i + 16).group);
        EORANK_PREFETCH(groups + soon.lower, 1);
        EORANK_PREFETCH(groups + soon.higher, 1);
      }
      const auto [next_key, next_index, g] = step(i);
      Group& current = groups[g];
      if (EORANK_UNLIKELY(current.head_key >= due)) due = admit(current.head_key);
      while (!current.taken) {
        if (out == end) return void(overran_ = true);
        const u32 low = groups[ends].higher;
        const Group& lowest = groups[low];
        const bool early = lowest_group_wins(top, lowest.share, groups[lowest.higher].share,
                                             lowest.head_key, current.head_key);
        take(groups[choose(early, low, g)]);
      }
      const u32 highest = std::exchange(groups[ends].lower, g);
      groups[highest].higher = g;
      current = {current.head_key, next_key, next_index, highest, ends, false};
    }
    out_ = out;
    top_ = top;
  }

 private:
  struct alignas(32) Group {
    u64 share, head_key;
    u32 head_index;
    u32 lower, higher;  // its neighbours in the queue
    bool taken;         // its head is in the ranking, and the sweep has yet to pass it
  };

  void enqueue(u32 g) {
    const auto ends = static_cast<u32>(groups_.size() - 1);
    groups_[g].lower = std::exchange(groups_[ends].lower, g);
    groups_[g].higher = ends;
    groups_[groups_[g].lower].higher = g;
  }

  // Queues the waiting groups that the sweep has reached, and returns the share of the next.
  EORANK_NOINLINE u64 admit(u64 reached) {
    for (; !waiting_.empty(); waiting_.pop_back()) {
      if (groups_[waiting_.back()].share > reached) return groups_[waiting_.back()].share;
      enqueue(waiting_.back());
    }
    return exhausted;
  }

  std::vector<u32> waiting_;   // groups that start above 0, highest first
  std::vector<Group> groups_;  // one more than there are groups, for the two ends of the queue
  i64 *out_ = nullptr, *end_ = nullptr;
  u64 top_ = 0;
  bool overran_ = false;
};

}  // namespace eorank::detail
