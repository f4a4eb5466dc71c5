// Merges several queries at once, a query to a lane. One query's picks wait on each other, but
// those of different queries do not.
//
// Shares here have 31 bits, and are each within a unit of the exact ones. A lane that ever decides
// by less than `margin` is reported, and its query is ranked exactly instead. So every other lane
// has made the exact picks.
#pragma once

#include "core/kernels/loops.hpp"
#include "core/kernels/network.hpp"

namespace eorank::detail {
namespace {

constexpr size_t lane_count = Lanes::count;

// Every group ends at a whole share, a tie that the higher probability wins. So a group's last key
// is `whole` plus a number that falls as its probability rises.
constexpr i32 no_head = 0x7fffffff, last_codes = 1 << 27, whole = no_head - last_codes, margin = 3;

// The upper halves of two doubles: 1, and 2^-150, below which a p is left in doubt as 0 is.
constexpr i32 bits_of_one = 1023 << 20, least_bits = bits_of_one - (150 << 20);

// Entry lane_count * i + lane of each array is for that lane's i-th candidate.
struct LaneArrays {
  double* sums;  // at first, each probability. Each `width` lanes lie as a pair: see vectors.hpp
  u32* packed;
  i32 *keys, *following;  // the key of the next in its group
  i64* spill;             // takes the output of lanes that have finished

  explicit LaneArrays(const Lanes& lanes) {
    const size_t entries = (lanes.rows + 2) * lane_count;  // with a row to spare at each end
    u64* const scratch = lanes.scratch + Lanes::table_items;
    sums = reinterpret_cast<double*>(scratch) + lane_count;
    packed = reinterpret_cast<u32*>(scratch + entries) + lane_count;
    keys = reinterpret_cast<i32*>(packed + entries);
    following = keys + entries;
    spill = reinterpret_cast<i64*>(following + entries);
  }
};

EORANK_INLINE void gather_doubles(const double* probs, const u32* places, double* out) {
  EORANK_EACH (i, width) out[i] = probs[places[i]];
}
EORANK_INLINE void gather_doubles(const float* probs, const u32* places, double* out) {
  float floats[width];
  EORANK_AT(Floats, floats[0]) = gather(probs, places);
  EORANK_EACH (half, 2)
    EORANK_AT(Doubles, out[half * width / 2]) = load_doubles(floats + half * width / 2);
}

// Lays the lanes side by side, and points each group's cursor at its first entry.
template <class Real>
EORANK_NOINLINE void interleave_lanes(const Lanes& lanes, const LaneArrays arrays, u32* cursor) {
  const auto* const probs = static_cast<const Real*>(lanes.probs);
  const u32 positions = (1u << lanes.position_bits) - 1, shift = 32 - lanes.list_bits;
  const size_t stride = lanes.stride, rows = lanes.rows;
  for (size_t top = (rows + width - 1) / width * width; top > 0;) {
    top -= width;
    alignas(64) u32 packed[width * lane_count], places[width * lane_count],
        cursors[width * lane_count];
    EORANK_EACH (part, lane_count / width) {
      const size_t first = part * width;
      Row tile[width];
      EORANK_EACH (i, width)
        tile[i] = EORANK_AT(Unsigneds, lanes.packed[(first + i) * stride + top]);
      transpose<width>(tile);
      EORANK_EACH (i, width) {
        const size_t at = i * lane_count + first;
        EORANK_AT(Unsigneds, packed[at]) = tile[i];
        const Unsigneds place = (tile[i] & positions) + EORANK_AT(Unsigneds, lanes.start[first]);
        EORANK_AT(Unsigneds, places[at]) = shuffled<paired_lane>(place, place);
        EORANK_AT(Unsigneds, cursors[at]) =
            (tile[i] >> shift) * lane_count + Unsigneds(lane_numbers()) + static_cast<u32>(first);
      }
    }
    EORANK_NOT_UNROLLED
    for (size_t row = lesser(width, rows - top); row > 0; --row) {
      const size_t i = (row - 1) * lane_count, at = top * lane_count + i;
      std::memcpy(arrays.packed + at, packed + i, lane_count * sizeof(u32));
      EORANK_EACH (part, lane_count / width)
        gather_doubles(probs, places + i + part * width, arrays.sums + at + part * width);
      EORANK_EACH (lane, lane_count) cursor[cursors[i + lane]] = static_cast<u32>(at);
    }
  }
  for (size_t lane = 0, end = lanes.rows * lane_count; lane < lane_count; ++lane) {
    arrays.packed[end + lane] = ~arrays.packed[end - lane_count + lane];
    (arrays.packed - lane_count)[lane] = ~arrays.packed[lane];
    arrays.sums[end + lane] = (arrays.sums - lane_count)[lane] = 0;
  }
}

// Finds the keys of the `width` lanes from `first` on, and returns which lanes are in doubt.
template <bool two_groups>
EORANK_NOINLINE Ints find_keys(const Lanes& lanes, const LaneArrays arrays, size_t first) {
  const size_t end = lanes.rows * lane_count;
  const Unsigneds list = Unsigneds{} + ~(~0u >> lanes.list_bits);
  const Unsigneds padding = Unsigneds{} + lanes.padding;
  const auto same_group = [=](const u32* item) {
    return ((EORANK_AT(Unsigneds, item[0]) ^ EORANK_AT(Unsigneds, item[lane_count])) & list) == 0;
  };
  Ints doubt = {};
  Doubles carried[2] = {};
  const Longs shuffles = Longs{} - i64{lanes.shuffles};
  for (size_t at = first; at < end; at += lane_count) {
    const Ints same = same_group(arrays.packed + at);
    Doubles p[2];
    Longs misplaced[2];
    EORANK_EACH (half, 2) {
      Doubles& running = EORANK_AT(Doubles, arrays.sums[at + half * width / 2]);
      const Doubles next = EORANK_AT(Doubles, arrays.sums[at + lane_count + half * width / 2]);
      misplaced[half] = Longs(running) + shuffles < Longs(next);
      running = carried[half] + (p[half] = running);
      carried[half] = Doubles(Longs(running) & widened(same, half));
    }
    const Ints bits = halves<1>(p[0], p[1]);
    // Zeros go last, and the sort may have left close probabilities out of order.
    const Ints real = EORANK_AT(Unsigneds, arrays.packed[at]) != padding;
    doubt |= real & ((bits < least_bits) | (same & halves<0>(misplaced[0], misplaced[1])));
    if (two_groups) continue;
    EORANK_AT(Ints, arrays.keys[at]) =
        whole + lesser(bits_of_one - bits, Ints{} + (last_codes - 1));
  }

  Doubles total[2] = {}, points[2] = {};
  for (size_t i = 0; two_groups && i < width; ++i)
    points[i / (width / 2)][i % (width / 2)] = lanes.points[first + paired_lane(i)];
  Ints next = {};
  for (size_t at = end + first; at >= lane_count;) {
    at -= lane_count;
    const Ints same = same_group(arrays.packed + at);
    const Ints continues = two_groups ? same_group(arrays.packed + at - lane_count) : same;
    const Ints in_first = (EORANK_AT(Unsigneds, arrays.packed[at]) & list) == 0;
    Doubles part[2];
    EORANK_EACH (half, 2) {
      const Doubles sum = EORANK_AT(Doubles, arrays.sums[at + half * width / 2]);
      total[half] = greater(sum, Doubles(Longs(total[half]) & widened(same, half)));
      Doubles reached = sum;
      if (two_groups) {
        const Doubles before =
            Doubles(EORANK_AT(Longs, (arrays.sums - lane_count)[at + half * width / 2]) &
                    widened(continues, half));
        const Doubles point = points[half];
        reached = before + (widened(in_first, half) ? point : 1 - point) * (sum - before);
      }
      part[half] = reached / total[half] * double{whole} + 0x1p52;  // which rounds it
    }
    const Ints share = halves<0>(part[0], part[1]);
    Ints& key = EORANK_AT(Ints, arrays.keys[at]);
    EORANK_AT(Ints, arrays.following[at]) = same ? next : Ints{} + no_head;
    key = next = two_groups ? share : same ? share : key;
    if (!two_groups) doubt |= same & (share >= whole - margin);
  }
  return doubt;
}

// Entry lane_count * g + lane of `head` and `share` is for group g.
template <size_t most_groups>
struct LaneState {
  static constexpr size_t idle = most_groups;  // the group of a lane that has finished
  i32 head[(idle + 1) * lane_count], share[(idle + 1) * lane_count];
  i32 top[lane_count], last_least[lane_count], doubt[lane_count];
  i32 picked_entry[lane_count], picked_share[lane_count];
};

// These lie at the start of the scratch memory, since a caller's stack may be small.
struct LaneTables : LaneState<Lanes::most_groups> {
  u32 cursor[(idle + 1) * lane_count];  // the row of each head, times lane_count
  i32 plain_head[idle * lane_count];
  u32 plain_cursor[idle * lane_count];
};
static_assert(sizeof(LaneTables) <= Lanes::table_items * sizeof(u64));

// Decides the next pick in the `width` lanes from `first` on, by the rule of rule/greedy.hpp.
template <class State>
EORANK_INLINE void decide(State& state, size_t first, size_t groups, const Ints wanted) {
  const Ints wholes = Ints{} + whole;
  Ints lowest = EORANK_AT(Ints, state.share[first]), second = wholes;
  Ints lowest_head = EORANK_AT(Ints, state.head[first]), least = lowest_head;
  Ints lowest_group = {}, least_group = {}, group = {};
  EORANK_UNROLLED_BY_4
  for (size_t at = first + lane_count; at < groups * lane_count; at += lane_count) {
    const Ints share = EORANK_AT(Ints, state.share[at]), head = EORANK_AT(Ints, state.head[at]);
    const Ints lower = share < lowest;
    group += i32{lane_count};
    second = lesser(second, greater(lowest, share));
    lowest = lesser(lowest, share);
    lowest_head = lower ? head : lowest_head;
    lowest_group = greater(lowest_group, group & lower);
    least_group = greater(least_group, group & (head < least));
    least = lesser(least, head);
  }
  const Ints top = EORANK_AT(Ints, state.top[first]), spread = second - lowest;
  const Ints loss = greater(top, lesser(lowest_head, wholes)) - greater(top, lesser(least, wholes));
  const Ints wins = loss < spread - margin, key = wins ? lowest_head : least;
  const Ints active = wanted & (key != no_head), after = lesser(key, wholes);

  // Groups that have not started are level exactly, and then the lowest cannot win.
  const Ints close = (second > 0) & ((spread <= margin) | (~wins & (loss - margin <= spread)));
  // A head that was taken as the least must be clear of the one after it.
  const Ints crowded = least - margin <= EORANK_AT(Ints, state.last_least[first]);
  EORANK_AT(Ints, state.doubt[first]) |= crowded | (wanted & (close | ~active));
  EORANK_AT(Ints, state.last_least[first]) = key | wins | ~active;

  const Ints picked = wins ? lowest_group : least_group,
             idle = Ints{} + i32{State::idle * lane_count};
  EORANK_AT(Ints, state.picked_entry[first]) =
      (active ? picked : idle) + lane_numbers() + static_cast<i32>(first);
  EORANK_AT(Ints, state.picked_share[first]) = after;
  EORANK_AT(Ints, state.top[first]) = greater(top, after);
}

// The same for two groups, which need no shares.
EORANK_INLINE void decide_by_key(LaneTables& state, size_t first, const Ints wanted) {
  const Ints a = EORANK_AT(Ints, state.head[first]),
             b = EORANK_AT(Ints, state.head[first + lane_count]);
  const Ints least = lesser(a, b), active = wanted & (least != no_head);
  EORANK_AT(Ints, state.doubt[first]) |= wanted & (greater(a, b) - least <= margin);
  const Ints picked = (b < a) & i32{lane_count}, idle = Ints{} + i32{LaneTables::idle * lane_count};
  EORANK_AT(Ints, state.picked_entry[first]) =
      (active ? picked : idle) + lane_numbers() + static_cast<i32>(first);
}

// Merges each lane by p alone, for the dial. Lanes where two heads tie as floats are in doubt.
template <class Real>
EORANK_NOINLINE void merge_plainly(const Lanes& lanes, const LaneArrays arrays, LaneTables& state) {
  const size_t entries = lanes.groups * lane_count, end = lanes.rows * lane_count;
  const u32 positions = (1u << lanes.position_bits) - 1, list = ~(~0u >> lanes.list_bits);
  i32* const head = state.plain_head;
  u32* const cursor = state.plain_cursor;
  alignas(64) i32 picked[lane_count];
  const auto prob = [&](size_t row, size_t lane) EORANK_INLINE_LAMBDA {
    const u32 place = lanes.start[lane] + (arrays.packed[row + lane] & positions);
    return bit_cast<i32>(static_cast<float>(static_cast<const Real*>(lanes.probs)[place]));
  };
  for (size_t at = 0; at < entries; at += lane_count) {
    EORANK_EACH (lane, lane_count) {
      const size_t row = cursor[at + lane] = state.cursor[at + lane];
      head[at + lane] = prob(row < end ? row : 0, lane) & -i32{row < end};
    }
  }
  for (size_t pick = 0; pick < lanes.plain_picks; ++pick) {
    for (size_t first = 0; first < lane_count; first += width) {
      Ints best = {}, second = {}, entry = lane_numbers() + static_cast<i32>(first), winner = entry;
      for (size_t at = first; at < entries; at += lane_count, entry += i32{lane_count}) {
        const Ints value = EORANK_AT(Ints, head[at]);
        winner = greater<Ints>(winner, entry & (value > best));
        second = greater(second, lesser(best, value));
        best = greater(best, value);
      }
      EORANK_AT(Ints, state.doubt[first]) |= (best == second) & (best > 0);
      EORANK_AT(Ints, picked[first]) = winner;
    }
    EORANK_EACH (lane, lane_count) {
      const auto entry = static_cast<u32>(picked[lane]);
      const size_t row = lesser<size_t>(cursor[entry], end - lane_count), next = row + lane_count;
      const bool goes_on =
          (head[entry] > 0) & !((arrays.packed[row + lane] ^ arrays.packed[next + lane]) & list);
      lanes.plain[lane * lanes.stride + pick] = arrays.packed[row + lane] & positions;
      cursor[entry] = static_cast<u32>(next);
      head[entry] = prob(goes_on ? next : row, lane) & -i32{goes_on};
    }
  }
}

// With `most_groups` of 0, there may be any number.
template <size_t most_groups>
unsigned merge_lanes_of(const Lanes& lanes) {
  const LaneArrays arrays(lanes);
  const size_t groups = most_groups ? most_groups : lanes.groups, end = lanes.rows * lane_count;
  LaneTables& state = *reinterpret_cast<LaneTables*>(lanes.scratch);
  u32* const cursor = state.cursor;
  for (size_t i = 0; i < groups * lane_count; ++i) cursor[i] = static_cast<u32>(end);
  lanes.is_float ? interleave_lanes<float>(lanes, arrays, cursor)
                 : interleave_lanes<double>(lanes, arrays, cursor);
  for (size_t first = 0; first < lane_count; first += width) {
    EORANK_AT(Ints, state.doubt[first]) = find_keys<most_groups == 2>(lanes, arrays, first);
    EORANK_AT(Ints, arrays.keys[end + first]) = Ints{} + no_head;
    EORANK_AT(Ints, state.top[first]) = Ints{};
    EORANK_AT(Ints, state.last_least[first]) = Ints{} - 1;
    // Padding is no group.
    EORANK_AT(Ints, cursor[lanes.groups * lane_count + first]) = Ints{} + static_cast<i32>(end);
    EORANK_AT(Ints, cursor[LaneTables::idle * lane_count + first]) = Ints{};
  }
  if (lanes.plain)
    (lanes.is_float ? merge_plainly<float> : merge_plainly<double>)(lanes, arrays, state);
  for (size_t at = 0; at < groups * lane_count; at += lane_count) {
    EORANK_EACH (lane, lane_count) state.head[at + lane] = arrays.keys[cursor[at + lane] + lane];
  }
  for (size_t i = 0; i < groups * lane_count; i += width) {
    EORANK_AT(Ints, state.share[i]) = (EORANK_AT(Ints, state.head[i]) == no_head) & whole;
  }

  const auto decide_all = [&](size_t pick) EORANK_INLINE_LAMBDA {
    EORANK_EACH (part, lane_count / width) {
      const size_t first = part * width;
      const Ints wanted = EORANK_AT(Ints, lanes.wanted[first]) > static_cast<i32>(pick);
      most_groups == 2 ? decide_by_key(state, first, wanted) : decide(state, first, groups, wanted);
    }
  };
  const u32 positions = (1u << lanes.position_bits) - 1;
  const Ahead ahead = lanes.ahead;
  const auto next_out =
      bit_cast<std::uintptr_t>(lanes.out[lane_count - 1] + lanes.wanted[lane_count - 1]);
  size_t pick = 0;
  for (;;) {  // until the next lane has finished
    i64* out[lane_count];
    size_t until = end;
    for (size_t lane = 0; lane < lane_count; ++lane) {
      out[lane] = pick < lanes.wanted[lane] ? lanes.out[lane] : arrays.spill;
      if (pick < lanes.wanted[lane]) until = lesser<size_t>(until, lanes.wanted[lane]);
    }
    if (until == end) break;
    for (; pick < until; ++pick) {
      EORANK_EACH (line, lane_count / 8) {
        ahead.prefetch(pick * lane_count + 8 * line);
        EORANK_PREFETCH(bit_cast<const char*>(next_out + 8 * (pick * lane_count + 8 * line)));
      }
      decide_all(pick);
      EORANK_EACH (lane, lane_count) {
        const auto entry = static_cast<u32>(state.picked_entry[lane]);
        const size_t row = cursor[entry];
        cursor[entry] = static_cast<u32>(row + lane_count);
        state.head[entry] = arrays.following[row + lane];
        if (most_groups != 2) state.share[entry] = state.picked_share[lane];
        out[lane][pick] = (arrays.packed[row + lane] & positions) + lanes.offset[lane];
      }
    }
  }
  decide_all(pick);  // only to check the last pick

  unsigned doubts = 0;
  for (size_t lane = 0; lane < lane_count; ++lane)
    doubts |= unsigned{state.doubt[lane] != 0} << lane;
  return doubts;
}

unsigned merge_lanes(const Lanes& lanes) {
  return lanes.two_groups    ? merge_lanes_of<2>(lanes)
         : lanes.groups <= 4 ? merge_lanes_of<4>(lanes)
                             : merge_lanes_of<0>(lanes);
}

}  // namespace
}  // namespace eorank::detail
