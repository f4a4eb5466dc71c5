// The first pass of a top k: peaks, and each group's rough sum and maxima.
//
// A few groups are masked out of whole vectors. More are scattered into cells, one candidate at a
// time. With shared labels, a candidate's p in eight queries are one vector for one cell.
#pragma once

#include "core/kernels/loops.hpp"

namespace eorank::detail {
namespace {

// Four floats from rows[0] + i, and in a wider vector, four from rows[4] + i after them.
EORANK_INLINE Floats load_quads(const float* const* rows, size_t i);

EORANK_INLINE void add_as_doubles(Floats terms, double* sums) {
  float own[width];
  EORANK_AT(Floats, own[0]) = terms;
  EORANK_EACH (half, 2)
    EORANK_AT(Doubles, sums[half * width / 2]) += load_doubles(own + half * width / 2);
}

template <class Real>
EORANK_INLINE bool write_peaks(const Real* probs, size_t n, float* room, u32* peaks) {
  constexpr bool rounds = sizeof(Real) == 8;
  const auto row = [=](size_t i) EORANK_INLINE_LAMBDA {
    const Floats own = load_lifted(probs + i);
    if (rounds) EORANK_AT(Floats, room[i]) = own;
    return Unsigneds(own);
  };
  u32 most = 0;
  size_t first = 0;
  for (; first + chunk_size <= n; first += chunk_size) {
    Unsigneds peak = row(first);
    EORANK_EACH (i, chunk_size / width - 1)
      peak = greater<Unsigneds>(peak, row(first + (i + 1) * width));
    most = greater(most, *peaks++ = greatest_lane(peak));
  }
  if (first < n) {
    Unsigneds peak = {};
    for (size_t i = first; n >= width && i < n; i += width)
      peak = greater<Unsigneds>(peak, row(lesser(i, n - width)));  // the last overlaps another
    for (size_t i = 0; n < width && i < n; ++i) peak[i] = bit_cast<u32>(room[i] = lifted(probs[i]));
    most = greater(most, *peaks = greatest_lane(peak));
  }
  // A float of -0, or of 1 from a double, may or may not stand for a probability.
  if (most <= float_one - rounds) return true;
  most = 0;
  for (size_t i = 0; i < n; ++i) most = greater(most, float_bits(probs[i]));
  return most <= float_one;
}

const float* find_peaks(Probs probs, size_t n, float* room, u32* peaks) {
  if (!with_reals(probs, [=](const auto* own) { return write_peaks(own, n, room, peaks); }))
    return nullptr;
  return probs.is_float ? static_cast<const float*>(probs.data) : room;
}

// The groups from `first_group`. A vector of maxima stays in a register for all its rows. With
// `all_groups`, the last has whatever the others leave.
template <size_t groups, bool all_groups>
void mask_groups(const float* probs, const u32* codes, size_t n, size_t first_group,
                 float* const maxima, const MaskedTables tables, const Ahead* ahead) {
  constexpr size_t parts = block_size / width / 16;  // so that a lane sums 16 terms at a time
  const size_t span = lesser(tables.stripes, block_size), row = tables.stripes + tables.spare;
  Floats totals[groups] = {};
  for (size_t part = 0; part < parts; ++part) {
    if (ahead) ahead->prefetch_lines(part * (block_size / parts), block_size / parts);
    Floats sums[groups] = {};
    for (size_t first = part * span / parts; first < (part + 1) * span / parts; first += width) {
      Ints best[groups];
      EORANK_EACH (g, groups) best[g] = EORANK_AT(Ints, maxima[g * row + first]);
      EORANK_UNROLLED_BY_4
      for (size_t i = first; i < n; i += span) {
        const Ints all = EORANK_AT(Ints, probs[i]), code = EORANK_AT(Ints, codes[i]);
        EORANK_EACH (g, groups) {
          const Ints own = all_groups && groups == 2 && g == 1
                               ? all & ~(code == 0)
                               : all & (code == static_cast<i32>(all_groups ? g : first_group + g));
          sums[g] += Floats(own), best[g] = greater<Ints>(best[g], own);
        }
      }
      EORANK_EACH (g, groups) EORANK_AT(Ints, maxima[g * row + first]) = best[g];
    }
    EORANK_EACH (g, groups) totals[g] += sums[g];
  }
  EORANK_EACH (g, groups) add_as_doubles(totals[g], tables.totals + (first_group + g) * 8);
}

void add_masked(const float* probs, const u32* codes, size_t n, size_t position,
                const MaskedTables& tables, const Ahead& ahead) {
  // Each block starts a stripe later, or labels that alternate would fill only some of them.
  float* const maxima =
      tables.maxima + (position & (tables.stripes - 1)) + position / block_size % tables.spare;
  const size_t done = n / width * width, groups = tables.groups,
               row = tables.stripes + tables.spare;
  (groups <= 2   ? mask_groups<2, true>
   : groups == 3 ? mask_groups<3, true>
                 : mask_groups<4, true>)(probs, codes, done, 0, maxima, tables, &ahead);
  if (groups > 4) {
    (groups <= 6 ? mask_groups<2, false>
                 : mask_groups<4, false>)(probs, codes, done, 4, maxima + 4 * row, tables, nullptr);
  }
  for (size_t i = done; i < n; ++i) {
    float& own = maxima[codes[i] * row + (i & (tables.stripes - 1))];
    own = greater(own, probs[i]), tables.totals[codes[i] * 8] += probs[i];
  }
}

void sum_masked(const MaskedTables& tables, double* totals, float* bests) {
  for (size_t g = 0; g < tables.groups; ++g) {
    float* const maxima = tables.maxima + g * (tables.stripes + tables.spare);
    for (size_t i = 0; i < tables.spare; i += width) {
      EORANK_AT(Ints, maxima[i]) =
          greater<Ints>(EORANK_AT(Ints, maxima[i]), EORANK_AT(Ints, maxima[tables.stripes + i]));
    }
    Unsigneds best = {};
    for (size_t i = 0; i < tables.stripes; i += width)
      best = greater<Unsigneds>(best, EORANK_AT(Unsigneds, maxima[i]));
    const double* const sums = tables.totals + 8 * g;
    totals[g] = lanes_summed(Doubles(load_doubles(sums) + load_doubles(sums + width / 2)));
    bests[g] = bit_cast<float>(greatest_lane(best));
  }
}

// Where a chunk's first candidate is dealt. It is scrambled, so that no pattern of labels can keep
// a group to a few stripes.
EORANK_INLINE const u32* first_start(const Dealing& dealing, size_t position) {
  return dealing.starts + (static_cast<u32>(position * 0x2779b9) >> 20 & (dealing.active - 1));
}

EORANK_VECTOR(CellPair, double, 2);

// One addition and one maximum serve both halves, since no sum is below its last term.
EORANK_INLINE void add_to_cell(double& cell, double term, double highest) {
  CellPair own = EORANK_AT(CellPair, cell);
  const CellPair other{highest, highest};
  own[0] += term;
  EORANK_AT(CellPair, cell) = other > own ? other : own;
}

EORANK_INLINE bool is_one_group(const u32* codes) {
  if (((codes[0] ^ codes[chunk_size - 1]) | (codes[0] ^ codes[21]) | (codes[0] ^ codes[42])) != 0)
    return false;
  Unsigneds others = {};
  EORANK_EACH (row, chunk_size / width)
    others |= EORANK_AT(Unsigneds, codes[row * width]) ^ codes[0];
  return greatest_lane(others) == 0;
}

// A chunk of one group is summed in vectors, and takes only a cell for each lane.
EORANK_INLINE void add_run_of_one(const float* probs, u32 code, const u32* starts, double* cells) {
  Doubles sums[4] = {};
  Ints best = {};
  EORANK_EACH (row, chunk_size / width) {
    best = greater<Ints>(best, EORANK_AT(Ints, probs[row * width]));
    EORANK_EACH (half, 2)
      sums[row % 2 * 2 + half] += load_doubles(probs + row * width + half * width / 2);
  }
  double terms[width];
  float highest[width];
  EORANK_EACH (half, 2) EORANK_AT(Doubles, terms[half * width / 2]) = sums[half] + sums[2 + half];
  EORANK_AT(Ints, highest[0]) = best;
  EORANK_EACH (lane, width)
    add_to_cell(cells[2 * size_t{starts[lane] + code}], terms[lane], highest[lane]);
}

// The arithmetic is done in vectors, a chunk ahead.
void add_scattered(const float* probs, const u32* codes, size_t n, size_t position,
                   const Dealing& dealing, StripeCell* table, const Ahead& ahead) {
  alignas(64) double terms[block_size];
  alignas(64) u32 places[block_size];
  double* const cells = &table->sum;
  // Returns whether the chunk is still to be added.
  const auto prepare = [&](size_t first) EORANK_INLINE_LAMBDA {
    const u32* const starts = first_start(dealing, position + first);
    ahead.prefetch_lines(first, chunk_size);
    if (is_one_group(codes + first))
      return add_run_of_one(probs + first, codes[first], starts, cells), false;
    EORANK_EACH (row, chunk_size / width) {
      const size_t i = first + row * width;
      EORANK_AT(Unsigneds, places[i]) =
          (EORANK_AT(Unsigneds, codes[i]) + EORANK_AT(Unsigneds, starts[row * width])) * 2;
      EORANK_EACH (half, 2)
        EORANK_AT(Doubles, terms[i + half * width / 2]) =
            load_doubles(probs + i + half * width / 2);
    }
    return true;
  };
  const size_t done = n / chunk_size * chunk_size;
  bool next = done > 0 && prepare(0);
  for (size_t first = 0; first < done; first += chunk_size) {
    const bool waits = next;
    if (first + chunk_size < done) next = prepare(first + chunk_size);
    if (!waits) continue;
    EORANK_NOT_UNROLLED
    for (size_t i = first; i < first + chunk_size; i += 16) {
      EORANK_EACH (j, 16) add_to_cell(cells[places[i + j]], terms[i + j], terms[i + j]);
    }
  }
  const u32* const starts = first_start(dealing, position + done);
  for (size_t i = done; i < n; ++i)
    add_to_cell(cells[2 * size_t{starts[i - done] + codes[i]}], probs[i], probs[i]);
}

void sum_cells(const StripeCell* cells, size_t groups, size_t stripes, double* __restrict totals,
               float* __restrict bests) {
  constexpr size_t together = width;  // groups, in four vectors
  const auto sum_from = [=](size_t first, auto vector, auto vectors) EORANK_INLINE_LAMBDA {
    using Vector = decltype(vector);
    constexpr size_t count = decltype(vectors)::value, each = sizeof(Vector) / sizeof(StripeCell);
    Vector sums[count] = {}, highest[count] = {};
    for (const StripeCell* row = cells + first; row < cells + stripes * groups; row += groups) {
      EORANK_EACH (i, count) {
        Vector own;
        std::memcpy(&own, row + i * each, sizeof own);
        sums[i] += own, highest[i] = own > highest[i] ? own : highest[i];
      }
    }
    EORANK_EACH (g, count * each) {
      totals[first + g] = sums[g / each][g % each * 2];
      bests[first + g] = static_cast<float>(highest[g / each][g % each * 2 + 1]);
    }
  };
  size_t g = 0;
  for (; g + together <= groups; g += together)
    sum_from(g, Doubles{}, std::integral_constant<size_t, 4>{});
  for (; g < groups; ++g) sum_from(g, CellPair{}, std::integral_constant<size_t, 1>{});
}

// The two steps that turn four rows of each quad into four columns.
template <size_t half>
constexpr size_t singles_woven(size_t lane) {
  return lane % 2 * width + lane / 4 * 4 + 2 * half + lane % 4 / 2;
}
template <size_t half>
constexpr size_t pairs_woven(size_t lane) {
  return lane % 4 / 2 * width + lane / 4 * 4 + 2 * half + lane % 2;
}

void add_abreast(const float* const* given, const u32* codes, size_t n, size_t position,
                 const Dealing& dealing, const AbreastTables& shared, const Ahead* ahead) {
  const AbreastTables tables = shared;
  const float* rows[abreast];
  EORANK_EACH (row, abreast) rows[row] = given[row];
  const Unsigneds copy = Unsigneds(lane_numbers()) & ((1u << tables.copy_bits) - 1);
  const auto add = [=](size_t part, u32 sums, u32 maxima, Ints own) EORANK_INLINE_LAMBDA {
    add_as_doubles(Floats(own), tables.sums + sums + part * width);
    Ints& best = EORANK_AT(Ints, tables.maxima[maxima + part * width]);
    best = greater<Ints>(best, own);
  };
  for (size_t first = 0; first < n; first += chunk_size) {
    const size_t size = lesser(chunk_size, n - first), done = size / width * width;
    const u32* const starts = first_start(dealing, position + first);
    alignas(64) u32 sums[chunk_size], maxima[chunk_size];
    for (size_t i = 0; i < done; i += width) {
      const Unsigneds code = EORANK_AT(Unsigneds, codes[first + i]);
      EORANK_AT(Unsigneds, sums[i]) = (code << tables.copy_bits | copy) * abreast;
      EORANK_AT(Unsigneds, maxima[i]) = (code + EORANK_AT(Unsigneds, starts[i])) * abreast;
    }
    EORANK_NOT_UNROLLED
    for (size_t i = 0; i < done; i += 4) {
      ahead[i / 4 % abreast].prefetch_lines(first + i / 32 * 32, 32);
      EORANK_EACH (part, abreast / width) {
        Ints in[4], woven[4];
        EORANK_EACH (j, 4) in[j] = Ints(load_quads(rows + 4 * part + j, first + i));
        EORANK_EACH (j, 2) {
          woven[j] = Ints(shuffled<singles_woven<0>>(in[2 * j], in[2 * j + 1]));
          woven[2 + j] = Ints(shuffled<singles_woven<1>>(in[2 * j], in[2 * j + 1]));
        }
        EORANK_EACH (j, 2) {
          const size_t at = i + 2 * j;
          add(part, sums[at], maxima[at], shuffled<pairs_woven<0>>(woven[2 * j], woven[2 * j + 1]));
          add(part, sums[at + 1], maxima[at + 1],
              shuffled<pairs_woven<1>>(woven[2 * j], woven[2 * j + 1]));
        }
      }
    }
    for (size_t i = done; i < size; ++i) {
      const u32 code = codes[first + i];
      float column[abreast];
      EORANK_EACH (row, abreast) column[row] = rows[row][first + i];
      EORANK_EACH (part, abreast / width) {
        add(part, (code << tables.copy_bits) * abreast, (code + starts[i]) * abreast,
            EORANK_AT(Ints, column[part * width]));
      }
    }
  }
}

void sum_abreast(const AbreastTables& tables, size_t groups, size_t stripes,
                 double* __restrict totals, float* __restrict bests) {
  for (size_t g = 0; g < groups; ++g) {
    EORANK_EACH (part, abreast / width) {
      Doubles sums[2] = {};
      Ints best = {};
      for (size_t at = g << tables.copy_bits; at < (g + 1) << tables.copy_bits; ++at) {
        EORANK_EACH (half, 2)
          sums[half] += load_doubles(tables.sums + at * abreast + (2 * part + half) * width / 2);
      }
      for (size_t at = g; at < stripes * groups; at += groups)
        best = greater<Ints>(best, EORANK_AT(Ints, tables.maxima[at * abreast + part * width]));
      EORANK_EACH (lane, width) {
        const size_t at = (part * width + lane) * groups + g;
        totals[at] = sums[lane / (width / 2)][lane % (width / 2)], bests[at] = Floats(best)[lane];
      }
    }
  }
}

}  // namespace
}  // namespace eorank::detail
