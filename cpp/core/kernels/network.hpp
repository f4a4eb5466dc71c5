// A bitonic sorting network on 32-bit keys, for vectors of any width.
//
// A tile of keys is sorted down its columns: the key in a row and a lane is number
// lane * rows + row. Nearly every comparison is then between two whole vectors, and needs no
// shuffle. A transpose ends the tile, and tiles are merged as they then lie.
#pragma once

#include "core/kernels/kernels.hpp"
#include "core/kernels/vectors.hpp"

namespace eorank::detail {
namespace {

// Clang takes a reference to a vector to be aligned, so a Row is. Rows in memory are Unsigneds.
EORANK_ALIGNED_VECTOR(Row, u32, width);
constexpr size_t held_rows = 8;   // in registers at once
constexpr size_t most_held = 16;  // in a whole tile, which beats a loop even if some spill

constexpr size_t block = packed_padding, block_rows = block / width;

// Leaves the lesser of each lane in `a`, and the greater in `b`. Logic finds the latter sooner
// where vectors have no greatest, or with AVX-512, for which Intel has one port but two for logic.
EORANK_INLINE void order(Row& a, Row& b) {
  const Row low = lesser(a, b);
  b = EORANK_QUICK_GREATEST ? greater(a, b) : a ^ b ^ low;
  a = low;
}

// Compilers would load a row again for each of its two uses.
EORANK_INLINE Row once(const Unsigneds* row) {
  return *static_cast<const volatile Unsigneds*>(row);
}

template <size_t bits>
constexpr size_t partner_lane(size_t lane) {
  return lane ^ bits;
}
template <size_t bits>
EORANK_INLINE Row partners(Row v) {
  return shuffled<partner_lane<bits>>(v, v);
}

template <size_t bit>
constexpr size_t blended_lane(size_t lane) {
  return lane & bit ? width + lane : lane;
}
// The lanes with this bit come from `high`.
template <size_t bit>
EORANK_INLINE Row blend(Row low, Row high) {
  return shuffled<blended_lane<bit>>(low, high);
}

template <size_t span, size_t half>
constexpr size_t zipped_lane(size_t lane) {
  return lane % 2 * width + lane / span * span + half * span / 2 + lane % span / 2;
}
template <size_t half>
constexpr size_t joined_half(size_t lane) {
  return lane / (width / 2) * width + half * width / 2 + lane % (width / 2);
}
template <size_t odd>
constexpr size_t alternate_lane(size_t lane) {
  return lane / 4 * 4 + lane % 4 / 2 * width + lane % 2 * 2 + odd;
}

// Deals out each `span` lanes of the two in turn: their first halves to `a`, and the rest to `b`.
template <size_t span>
EORANK_INLINE void zip(Row& a, Row& b) {
  const Row first = shuffled<zipped_lane<span, 0>>(a, b);
  b = shuffled<zipped_lane<span, 1>>(a, b);
  a = first;
}
EORANK_INLINE void swap_halves(Row& a, Row& b) {
  const Row first = shuffled<joined_half<0>>(a, b);
  b = shuffled<joined_half<1>>(a, b);
  a = first;
}
// AVX2 can zip only the halves of its vectors in one step.
constexpr size_t widest_zip = width == 8 ? 4 : width;

// Sorts each bitonic sequence of `span` lanes, in two rows at once.
template <size_t span>
EORANK_INLINE void finish_lanes(Row& a, Row& b) {
  if constexpr (span > widest_zip) {
    swap_halves(a, b);
    order(a, b);
    finish_lanes<span / 2>(a, b);
    swap_halves(a, b);
  } else if constexpr (span > 2) {
    EORANK_EACH (step, span == 4 ? 2 : span == 8 ? 3 : 4) {
      zip<span>(a, b);
      order(a, b);
    }
    zip<span>(a, b);
  } else if constexpr (span == 2) {
    const Row even = shuffled<alternate_lane<0>>(a, b);
    b = shuffled<alternate_lane<1>>(a, b);
    a = even;
    order(a, b);
    zip<4>(a, b);
  }
}

// Sorts each bitonic sequence of `span` rows.
template <size_t rows, size_t span = rows>
EORANK_INLINE void finish_rows(Row* v) {
  if constexpr (span > 1) {
    EORANK_EACH (i, rows)
      if (!(i & span / 2)) order(v[i], v[i + span / 2]);
    finish_rows<rows, span / 2>(v);
  }
}

// The first steps in merging sorted runs of `span` / 2 columns, for a row and its mirror image.
template <size_t span>
EORANK_INLINE void start_merge(Row& a, Row& b) {
  Row low = a, high = partners<span - 1>(b);
  order(low, high);
  a = blend<span / 2>(low, high);
  b = partners<span - 1>(blend<span / 2>(high, low));
  finish_lanes<span / 2>(a, b);
}

template <size_t rows>
EORANK_INLINE void sort_columns(Row* v) {
  if constexpr (rows == 16) {
    sort_columns<8>(v);
    sort_columns<8>(v + 8);
    EORANK_EACH (i, 8) order(v[i], v[15 - i]);
    finish_rows<16, 8>(v);
  } else if constexpr (rows == 8) {  // in nineteen comparisons
    finish_rows<4>(v);
    finish_rows<4>(v + 4);
    order(v[1], v[2]);
    order(v[5], v[6]);
    EORANK_EACH (i, 4) order(v[i], v[i + 4]);
    order(v[2], v[4]);
    order(v[3], v[5]);
    order(v[1], v[2]);
    order(v[3], v[4]);
    order(v[5], v[6]);
  } else {
    finish_rows<rows>(v);
    if constexpr (rows == 4) order(v[1], v[2]);
  }
}

// Reads at most `width` rows out by columns.
template <size_t rows, size_t apart = rows / 2, size_t span = width>
EORANK_INLINE void transpose(Row* v) {
  if constexpr (apart == widest_zip) {
    transpose<rows, apart / 2, widest_zip>(v);
    EORANK_EACH (i, apart) swap_halves(v[i], v[i + apart]);
  } else if constexpr (apart > 0) {
    EORANK_EACH (i, rows)
      if (!(i & apart)) zip<span>(v[i], v[i + apart]);
    transpose<rows, apart / 2, span>(v);
  }
}

// The row at key `at` of n, with the greatest key in the lanes beyond them.
EORANK_INLINE Row load_padded(const u32* keys, size_t at, size_t n) {
  const Ints beyond = lane_numbers() + static_cast<i32>(at) >= static_cast<i32>(n);
  return EORANK_AT(Unsigneds, keys[lesser(at, n)]) | Row(beyond);
}

template <size_t rows, size_t span = 2>
EORANK_INLINE void merge_held_columns(Row* v) {
  if constexpr (span <= width) {
    if constexpr (rows == 1) {
      Row mirror = v[0];
      start_merge<span>(v[0], mirror);
    } else {
      EORANK_EACH (i, rows / 2) start_merge<span>(v[i], v[rows - 1 - i]);
    }
    finish_rows<rows>(v);
    merge_held_columns<rows, 2 * span>(v);
  }
}

// A tile that fits in registers.
template <size_t rows>
void sort_held(const u32* given, size_t n, u32* keys) {
  Row v[rows];
  EORANK_EACH (i, rows) {
    v[i] = i < rows / 2 && rows * width < block ? EORANK_AT(Unsigneds, given[i * width])
                                                : load_padded(given, i * width, n);
  }
  sort_columns<rows>(v);
  merge_held_columns<rows>(v);
  constexpr size_t side = rows < width ? rows : width;
  EORANK_EACH (first, rows / side) transpose<side>(v + first * side);
  EORANK_EACH (i, rows)
    EORANK_AT(Unsigneds, keys[(i % side * (rows / side) + i / side) * width]) = v[i];
}

// The first steps on each sequence of `span` rows, as many as `held` registers allow. A sequence
// is bitonic, or if `mirrored`, two sorted runs.
template <size_t held, bool mirrored>
void step_rows(Unsigneds* tile, size_t rows, size_t span) {
  const size_t stride = span / held;
  for (Unsigneds* run = tile; run < tile + rows; run += span) {
    for (size_t i = 0; i < stride; ++i) {
      Unsigneds *const low = run + i, *const high =
                                          run + span / 2 + (mirrored ? stride - 1 - i : i);
      Row v[held];
      EORANK_EACH (j, held / 2) {
        v[j] = once(low + j * stride);
        v[held / 2 + j] = once(high + j * stride);
      }
      EORANK_EACH (j, held / 2) order(v[j], v[mirrored ? held - 1 - j : held / 2 + j]);
      finish_rows<held, held / 2>(v);
      EORANK_EACH (j, held / 2) {
        low[j * stride] = v[j];
        high[j * stride] = v[held / 2 + j];
      }
    }
  }
}

// Takes those steps until the sequences that are left have `last` rows.
template <size_t last, bool mirrored = false>
void step_down(Unsigneds* tile, size_t rows, size_t span) {
  if (span <= last) return;
  (span >= 8 * last   ? step_rows<8, mirrored>
   : span == 4 * last ? step_rows<4, mirrored>
                      : step_rows<2, mirrored>)(tile, rows, span);
  step_down<last>(tile, rows, span / held_rows);
}

template <bool mirrored>
EORANK_INLINE void finish_columns(Unsigneds* tile, size_t rows, size_t span) {
  step_down<held_rows, mirrored>(tile, rows, span);
  for (Unsigneds* at = tile; at < tile + rows; at += held_rows) {
    Row v[held_rows];
    EORANK_EACH (i, held_rows) v[i] = once(at + i);
    finish_rows<held_rows>(v);
    EORANK_EACH (i, held_rows) at[i] = v[i];
  }
}

template <size_t span = 2>
EORANK_INLINE void merge_columns(Unsigneds* tile, size_t rows) {
  if constexpr (span <= width) {
    // A row's mirror image, and the rows half a column from each.
    for (Unsigneds *a = tile, *b = tile + rows / 2 - 1; a < b; ++a, --b) {
      Row v[4] = {once(a), once(b), a[rows / 2], b[rows / 2]};
      start_merge<span>(v[0], v[3]);
      start_merge<span>(v[1], v[2]);
      order(v[0], v[2]);
      order(v[1], v[3]);
      a[0] = v[0];
      b[0] = v[1];
      a[rows / 2] = v[2];
      b[rows / 2] = v[3];
    }
    finish_columns<false>(tile, rows, rows / 2);
    merge_columns<2 * span>(tile, rows);
  }
}

// Sorts n keys as a tile of `size`, and pads them to whole blocks.
void sort_tile(const u32* given, size_t n, size_t size, u32* keys) {
  const size_t rows = size / width, padded = (n + block - 1) / block * block;
  alignas(64) u32 memory[tuning::longest_tile];
  Unsigneds* const tile = reinterpret_cast<Unsigneds*>(memory);
  for (size_t first = 0; first < rows; first += held_rows) {
    Row v[held_rows];
    if ((first + held_rows) * width <= n) {
      EORANK_EACH (i, held_rows) v[i] = EORANK_AT(Unsigneds, given[(first + i) * width]);
    } else {
      EORANK_EACH (i, held_rows) v[i] = load_padded(given, (first + i) * width, n);
    }
    sort_columns<held_rows>(v);
    EORANK_EACH (i, held_rows) tile[first + i] = v[i];
  }
  for (size_t span = 2 * held_rows; span <= rows; span *= 2) finish_columns<true>(tile, rows, span);
  merge_columns(tile, rows);
  for (size_t first = 0; first < rows; first += width) {
    Row v[width];
    EORANK_EACH (i, width) v[i] = tile[first + i];
    transpose<width>(v);
    EORANK_EACH (i, width)
      if (i * rows < padded - first) EORANK_AT(Unsigneds, keys[i * rows + first]) = v[i];
  }
}

// Sorts the first n keys of a bitonic sequence of `span`. The rest count as infinite, so their
// comparisons are skipped.
void finish(u32* keys, size_t span, size_t n) {
  if (n < span) {
    const size_t half = span / 2;
    for (size_t i = 0; i + half < n; i += width) {
      Row a = EORANK_AT(Unsigneds, keys[i]), b = EORANK_AT(Unsigneds, keys[i + half]);
      order(a, b);
      EORANK_AT(Unsigneds, keys[i]) = a;
      EORANK_AT(Unsigneds, keys[i + half]) = b;
    }
    finish(keys, half, lesser(n, half));
    if (n > half) finish(keys + half, half, n - half);
    return;
  }
  Unsigneds* const rows = reinterpret_cast<Unsigneds*>(keys);
  step_down<block_rows>(rows, span / width, span / width);
  for (Unsigneds* at = rows; at < rows + span / width; at += block_rows) {
    Row v[block_rows];
    EORANK_EACH (i, block_rows) v[i] = once(at + i);
    finish_rows<block_rows>(v);
    EORANK_EACH (i, block_rows / 2) finish_lanes<width>(v[2 * i], v[2 * i + 1]);
    EORANK_EACH (i, block_rows) at[i] = v[i];
  }
}

// Merges the sorted runs keys[0, run) and keys[run, n), of which the second is no longer.
void merge(u32* keys, size_t run, size_t n) {
  for (size_t i = 0; i < n - run; i += width) {
    Row a = once(&EORANK_AT(Unsigneds, keys[run - width - i]));
    Row b = partners<width - 1>(EORANK_AT(Unsigneds, keys[run + i]));
    order(a, b);
    EORANK_AT(Unsigneds, keys[run - width - i]) = a;
    EORANK_AT(Unsigneds, keys[run + i]) = partners<width - 1>(b);
  }
  finish(keys, run, run);
  finish(keys + run, run, n - run);
}

void sort_in_blocks(const u32* given, size_t n, u32* keys) {
  const size_t size = size_t{1} << bit_width((n - 1) | (block - 1));
  if (size == block) return sort_held<block_rows>(given, n, keys);
  if constexpr (2 * block_rows <= most_held) {
    if (size == 2 * block) return sort_held<2 * block_rows>(given, n, keys);
  }
  // Padding costs less than a merge once the tile is this full.
  if (size <= tuning::longest_tile && 4 * n > 3 * size) {
    return sort_tile(given, n, size, keys);
  }
  sort_in_blocks(given, size / 2, keys);
  sort_in_blocks(given + size / 2, n - size / 2, keys + size / 2);
  merge(keys, size / 2, (n + block - 1) / block * block);
}

template <size_t rows = 1>
EORANK_INLINE void sort_in_rows(const u32* given, size_t n, u32* keys) {
  if constexpr (rows < block_rows) {
    n <= rows* width ? sort_held<rows>(given, n, keys) : sort_in_rows<2 * rows>(given, n, keys);
  } else {
    sort_in_blocks(given, n, keys);
  }
}

void sort_by_network(const u32* given, size_t n, u32* keys) { sort_in_rows(given, n, keys); }

}  // namespace
}  // namespace eorank::detail
