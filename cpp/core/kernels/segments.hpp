// Greedy's picks in sixteen segments of one list, one to a lane, as precisely as in lanes.hpp.
#pragma once

#include "core/kernels/lanes.hpp"

namespace eorank::detail {
namespace {

unsigned take_segments(Segments& segments, i64* out, size_t stride, size_t picks) {
  const u64* const keys = segments.keys;
  const u32* const index = segments.index;
  u32* const cursor = segments.cursor;
  const size_t groups = segments.groups;

  // A lane measures from its lowest share, so that its bits go to the range that it moves in.
  u64 base[lane_count], range = 0;
  for (size_t lane = 0; lane < lane_count; ++lane) {
    base[lane] = ~u64{0};
    for (size_t at = lane; at < groups * lane_count; at += lane_count) {
      base[lane] = lesser(base[lane], segments.share[at]);
    }
    range = greater(range, segments.ceiling[lane] - base[lane]);
  }
  // No finer than grains, and fine enough for `exhausted` to lie past the range.
  const unsigned shift = lesser(greater(bit_width(range + range / 2), 22u + 31) - 31, 32u);
  const auto measure = [&](u64 share, size_t lane) {
    return static_cast<i32>(lesser<u64>((share - base[lane]) >> shift, whole));
  };

  alignas(64) LaneState<Segments::most_groups> state;
  for (size_t lane = 0; lane < lane_count; ++lane) {
    state.top[lane] = state.doubt[lane] = 0;
    state.last_least[lane] = -1;
    for (size_t at = lane; at < groups * lane_count; at += lane_count) {
      state.head[at] = measure(keys[cursor[at]], lane);
      const u64 share = segments.share[at];  // `decide` takes shares of 0 to be level exactly
      state.share[at] = greater(measure(share, lane), i32{share != base[lane]});
      state.top[lane] = greater(state.top[lane], state.share[at]);
    }
  }
  for (;; ++out) {
    EORANK_EACH (part, lane_count / width) decide(state, part * width, groups, ~Ints{});
    if (picks-- == 0) break;  // that was only to check the last pick
    i64* to = out;
    EORANK_EACH (lane, lane_count) {
      const auto entry = static_cast<u32>(state.picked_entry[lane]);
      const size_t slot = cursor[entry];
      // Past the range, a group that has run out looks like any other, so it stays where it is.
      const size_t next = slot + (state.picked_share[lane] < whole);
      cursor[entry] = static_cast<u32>(next);
      state.share[entry] = state.picked_share[lane];
      state.head[entry] = measure(keys[next], lane);
      *to = index[slot];
      to += stride;
    }
  }
  unsigned doubts = 0;
  for (size_t lane = 0; lane < lane_count; ++lane) {
    doubts |= unsigned{state.doubt[lane] != 0 || state.top[lane] == whole} << lane;
  }
  return doubts;
}

}  // namespace
}  // namespace eorank::detail
