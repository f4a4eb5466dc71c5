// Greedy on a long list, sixteen segments at a time. One segment's picks wait on each other, but
// those of different segments do not.
//
// Where a segment starts is a guess, but greedy soon forgets where it started. So each runs on a
// little into the next, and if the two have then taken the same candidates, they agree from there
// on. The heap takes over where they have not, and where a decision is too close for the lanes.
#pragma once

#include "core/merge/head_heap.hpp"

namespace eorank::detail {

// Carries `truth` on through `out[0, count)`, beside `guess`, which wrote there before. Returns
// whether they met, so that the rest of what `guess` wrote stands.
template <class Heap>
bool rejoin(Heap& truth, Heap guess, i64* out, size_t count) {
  i64 ignored[32];
  size_t done = 0;
  for (; done + std::size(ignored) < count / 4; done += std::size(ignored)) {
    if (truth.cursors() == guess.cursors()) return true;
    truth.take(out + done, std::size(ignored));
    guess.take(ignored, std::size(ignored));
    checkpoint_at(done + std::size(ignored) - 1);
  }
  in_pieces(done, count, [&](size_t from, size_t to) { truth.take(out + from, to - from); });
  return false;
}

// Guesses where every group's head is, `picks` picks after the state `low` and before `high`.
//
// Greedy takes candidates nearly in order of key, so the guess is the state in which the `picks`
// least keys have been taken. That is a selection from several sorted lists. Each round takes a
// pivot from the list with the most left, at the place where the answer would lie if the keys were
// spread evenly, and finds it in every list by binary search. Those places become the new `low` or
// the new `high`. Once hardly any picks are left to place, or ties stop all progress, the rest are
// shared out in proportion to each list's room. So the count is always exact, which the output's
// layout needs, while the choice of candidates is only close, which `rejoin` makes good.
inline Cursors guess_cursors(const SortedGroups& sorted, Cursors low, Cursors high, size_t picks) {
  const size_t groups = sorted.groups.size();
  size_t room = 0;
  for (size_t g = 0; g < groups; ++g) room += high[g] - low[g];
  for (int round = 0; round < 12 && 4 * std::min(picks, room - picks) > groups; ++round) {
    size_t widest = 0, below = 0;
    for (size_t g = 1; g < groups; ++g) {
      widest = choose(high[g] - low[g] > high[widest] - low[widest], g, widest);
    }
    const u64 limit = sorted.keys[low[widest] + (high[widest] - low[widest]) * picks / room];
    Cursors middle{};
    for (size_t g = 0; g < groups; ++g) {
      size_t at = low[g];
      for (size_t left = high[g] - at; left > 1; left -= left / 2) {
        at = choose(sorted.keys[at + left / 2] < limit, at + left / 2, at);
      }
      middle[g] = static_cast<u32>(at + (at < high[g] && sorted.keys[at] < limit));
      below += middle[g] - low[g];
    }
    if (below == 0) break;
    if (below <= picks) {
      low = middle;
      picks -= below;
      room -= below;
    } else {
      high = middle;
      room = below;
    }
  }
  for (size_t g = 0; picks > 0; ++g) {
    const size_t span = high[g] - low[g], taken = (span * picks + room / 2) / room;
    low[g] += static_cast<u32>(taken);
    picks -= taken;
    room -= span;
  }
  return low;
}

// Sixteen segments of one length, the first of which starts from a true state.
class SegmentSet {
 public:
  static constexpr size_t count = Lanes::count;

  SegmentSet(const SortedGroups& sorted, const Cursors& start, size_t length)
      : sorted_(sorted),
        groups_(sorted.groups.size()),
        length_(length),
        overlap_(tuning::segment_overlap(groups_)),
        starts_{start} {
    Cursors ends{};
    for (size_t g = 0; g < groups_; ++g) ends[g] = sorted.groups[g].end;
    starts_[count] = guess_cursors(sorted, start, ends, count * length);
    for (size_t g = 0; g < groups_; ++g) {  // more lists than the processor's prefetcher follows
      for (size_t slot = start[g]; slot < starts_[count][g]; slot += 8) {
        EORANK_PREFETCH(sorted.keys + slot, 0, 2);
        EORANK_PREFETCH(sorted.index + slot, 0, 2);
      }
    }
    for (size_t step = count / 2; step > 0; step /= 2) {
      for (size_t s = step; s < count; s += 2 * step) {
        starts_[s] = guess_cursors(sorted, starts_[s - step], starts_[s + step], step * length);
      }
    }
    for (size_t s = 0; s < count; ++s) {
      u64& ceiling = state_.ceiling[s] = 0;
      for (size_t g = 0; g < groups_; ++g) {
        ceiling = std::max(ceiling, share_at(sorted, g, std::min(starts_[s + 1][g] + 2, ends[g])));
      }
    }
  }

  size_t size() const { return count * length_ + overlap_; }
  // After `take`: whether the heap had to make every pick.
  bool was_in_vain() const { return in_vain_; }

  // Writes size() picks, and returns the state after them.
  template <class Heap>
  Cursors take(i64* out) {
    Cursors truth = starts_[0], ends[count];
    unsigned doubts = advance(starts_, out, overlap_);
    std::copy_n(starts_, count, ends);
    // Only the first segment answers for its overlap.
    const bool hopeless = 2 * count_ones(doubts) > count;
    doubts = hopeless ? ~0u : (doubts & 1) | advance(ends, out + overlap_, length_);
    starts_[0] = truth;
    for (size_t s = 0; s < count; ++s) {
      const size_t picks = s ? length_ : overlap_ + length_;
      bool stands = !(doubts >> s & 1);
      if (!stands || truth != starts_[s]) {
        Heap merge(sorted_, truth);
        if (stands) {
          stands = rejoin(merge, Heap(sorted_, starts_[s]), out, picks);
        } else {
          merge.take(out, picks);
        }
        truth = merge.cursors();
      }
      note(stands ? Turn::segment_stood : Turn::segment_redone);
      if (stands) {
        truth = ends[s];
        in_vain_ = false;
      }
      out += picks;
    }
    return truth;
  }

 private:
  // Moves each of `cursors` on by `picks`. Returns a bit for each segment that is in doubt.
  unsigned advance(Cursors* cursors, i64* out, size_t picks) {
    state_.keys = sorted_.keys;
    state_.index = sorted_.index;
    state_.groups = groups_;
    for (size_t at = 0; at < groups_ * count; ++at) {
      state_.cursor[at] = cursors[at % count][at / count];
      state_.share[at] = share_at(sorted_, at / count, state_.cursor[at]);
    }
    const unsigned doubts = kernels().take_segments(state_, out, length_, picks);
    for (size_t at = 0; at < groups_ * count; ++at) {
      cursors[at % count][at / count] = state_.cursor[at];
    }
    return doubts;
  }

  const SortedGroups& sorted_;
  const size_t groups_, length_, overlap_;
  Cursors starts_[count + 1];
  Segments state_;
  bool in_vain_ = true;
};

// As `merge.take`. Keys that are too close for the lanes come in long runs. So after a set in
// which nothing stood, the heap goes on alone for as long as that run has lasted.
template <class Heap>
void take_in_segments(const SortedGroups& sorted, Heap& merge, i64* out, size_t count) {
  const size_t groups = sorted.groups.size();
  for (size_t run = 0; count >= tuning::fewest_for_segments(groups);) {
    if (count > checkpoint_spacing) checkpoint();
    // The last pick of each group is a tie, so those are left over.
    const size_t room = (count - tuning::segment_overlap(groups) - groups - 1) / SegmentSet::count;
    SegmentSet set(sorted, merge.cursors(), room / (room / tuning::longest_segment(groups) + 1));
    merge = Heap(sorted, set.take<Heap>(out));
    out += set.size();
    count -= set.size();
    run = set.was_in_vain() ? run + set.size() : 0;
    const size_t alone = std::min(run, count);
    in_pieces(0, alone, [&](size_t from, size_t to) { merge.take(out + from, to - from); });
    out += alone;
    count -= alone;
    run += alone;
  }
  merge.take(out, count);
}

}  // namespace eorank::detail
