// The first pass of a top k: peaks, and each group's rough sum and maxima.
//
// A few groups are masked out of whole vectors. More are scattered into cells, one candidate at a
// time. With shared labels, a candidate's p in eight queries are one vector for one cell.
#pragma once

#include "core/kernels/loops.hpp"

namespace eorank::detail {
namespace {

EORANK_VECTOR(CellPair, double, 2);

// Each instruction set defines these two. The first adds only the first lanes.
EORANK_INLINE CellPair add_first(CellPair a, CellPair b);
// Four floats from rows[0] + i, and in a wider vector, four from rows[4] + i after them.
EORANK_INLINE Floats load_quads(const float* const* rows, size_t i);

EORANK_INLINE void add_as_doubles(Floats terms, double* sums) {
  float floats[width];
  EORANK_AT(Floats, floats[0]) = terms;
  EORANK_EACH (half, 2)
    EORANK_AT(Doubles, sums[half * width / 2]) += load_doubles(floats + half * width / 2);
}

template <class Real>
EORANK_INLINE bool write_peaks(const Real* probs, size_t n, float* room, u32* peaks) {
  constexpr bool rounds = sizeof(Real) == 8;
  const auto row = [=](size_t i) EORANK_INLINE_LAMBDA {
    const Floats lifted_row = load_lifted(probs + i);
    if (rounds) EORANK_AT(Floats, room[i]) = lifted_row;
    return Unsigneds(lifted_row);
  };
  u32 most = 0;
  size_t first = 0;
  for (; first + chunk_size <= n; first += chunk_size) {
    Unsigneds peak = row(first);
    EORANK_EACH (i, chunk_size / width - 1)
      peak = greater<Unsigneds>(peak, row(first + (i + 1) * width));
    most = greater(most, peaks[first / chunk_size] = greatest_lane(peak));
  }
  if (first < n) {
    Unsigneds peak = {};
    for (size_t i = first; n >= width && i < n; i += width)
      peak = greater<Unsigneds>(peak, row(lesser(i, n - width)));  // the last overlaps another
    for (size_t i = 0; n < width && i < n; ++i) peak[i] = bit_cast<u32>(room[i] = lifted(probs[i]));
    most = greater(most, peaks[first / chunk_size] = greatest_lane(peak));
  }
  // A float of -0, or of 1 from a double, may or may not stand for a probability.
  if (most <= float_one - rounds) return true;
  most = 0;
  for (size_t i = 0; i < n; ++i) most = greater(most, float_bits(probs[i]));
  for (size_t i = 0; i * chunk_size < n; ++i) peaks[i] = lesser(peaks[i], float_one);
  return most <= float_one;
}

const float* find_peaks(Probs probs, size_t n, float* room, u32* peaks) {
  if (!with_reals(probs, [=](const auto* values) { return write_peaks(values, n, room, peaks); }))
    return nullptr;
  return probs.is_float ? static_cast<const float*>(probs.data) : room;
}

// Codes are bytes or words. Bytes may be the caller's own, and so are never trusted.
template <class Visit>
EORANK_INLINE void with_codes(Labels codes, Visit visit) {
  codes.width == 1 ? visit(static_cast<const std::uint8_t*>(codes.data))
                   : visit(static_cast<const u32*>(codes.data));
}
template <class Code>
EORANK_INLINE u32 code_at(const Code* codes, size_t i, size_t groups) {
  return lesser<u32>(static_cast<const volatile Code*>(codes)[i], static_cast<u32>(groups - 1));
}

// Whether each of `count` codes is one of those given.
template <size_t count, class Code, class... Given>
EORANK_INLINE bool is_all(const Code* codes, Given... given) {
  EORANK_VECTOR(Several, Code, sizeof(Ints) / sizeof(Code));
  Ints matches = ~Ints{};
  EORANK_UNROLLED_BY_4
  for (size_t i = 0; i < count; i += sizeof(Ints) / sizeof(Code))
    matches &= (Ints(EORANK_AT(Several, codes[i]) == static_cast<Code>(given)) | ...);
  return at_least(Floats(matches != -1), Floats{}) == (1u << width) - 1;
}

// Whether nine codes are the same, which is seldom so by chance.
template <class Code>
EORANK_INLINE bool starts_run(const Code* codes) {
  u64 differences = 0;
  EORANK_EACH (word, sizeof(Code)) {
    u64 here, next;
    std::memcpy(&here, codes + word * 8 / sizeof(Code), 8);
    std::memcpy(&next, codes + word * 8 / sizeof(Code) + 1, 8);
    differences |= here ^ next;
  }
  return differences == 0;
}

// A vector of maxima stays in a register for all its rows. `masks(i, g)` says which of the vector
// from i on belong to group `first_group + g`.
template <size_t groups, class Masks>
EORANK_NOINLINE void mask_groups(const float* probs, size_t n, size_t first_group, float* maxima,
                                 const MaskedTables& tables, const Ahead& ahead, Masks masks) {
  constexpr size_t parts = block_size / width / 16;  // so that a lane sums 16 terms at a time
  const size_t span = lesser(tables.stripes, block_size), row = tables.stripes + tables.spare;
  maxima += first_group * row;
  Floats totals[groups] = {};
  for (size_t part = 0; part < parts; ++part) {
    ahead.prefetch_lines(part * (block_size / parts), block_size / parts);
    Floats sums[groups] = {};
    for (size_t first = part * span / parts; first < (part + 1) * span / parts; first += width) {
      Ints best[groups];
      EORANK_EACH (g, groups) best[g] = EORANK_AT(Ints, maxima[g * row + first]);
      EORANK_UNROLLED_BY_4
      for (size_t i = first; i < n; i += span) {
        Ints masked[groups];
        masks(i, EORANK_AT(Ints, probs[i]), masked);
        EORANK_EACH (g, groups) {
          sums[g] += Floats(masked[g]);
          best[g] = greater<Ints>(best[g], masked[g]);
        }
      }
      EORANK_EACH (g, groups) EORANK_AT(Ints, maxima[g * row + first]) = best[g];
    }
    EORANK_EACH (g, groups) totals[g] += sums[g];
  }
  EORANK_EACH (g, groups) add_as_doubles(totals[g], tables.totals + (first_group + g) * 8);
}

template <class Code>
EORANK_INLINE void mask_block(const float* probs, const Code* codes, size_t n, float* maxima,
                              const MaskedTables& tables, const Ahead& ahead) {
  const size_t done = n / width * width, groups = tables.groups;
  const auto by_code = [&](auto count, size_t first) {
    mask_groups<count>(probs, done, first, maxima, tables, ahead,
                       [=](size_t i, Ints all, Ints* masked) {
                         constexpr size_t several = decltype(count)::value;
                         const Ints code = load_labels(codes + i);
                         EORANK_EACH (g, several)
                           masked[g] = all & (code == static_cast<i32>(first + g));
                       });
  };
  if (groups == 1 ||
      (n == block_size && starts_run(codes) && is_all<block_size>(codes, codes[0]))) {
    mask_groups<1>(probs, done, code_at(codes, 0, groups), maxima, tables, ahead,
                   [](size_t, Ints all, Ints* masked) { masked[0] = all; });
  } else if (groups == 2) {
    mask_groups<2>(probs, done, 0, maxima, tables, ahead, [=](size_t i, Ints all, Ints* masked) {
      masked[0] = all & (load_labels(codes + i) == 0);
      masked[1] = all ^ masked[0];
    });
  } else {
    for (size_t first = 0; first < groups; first += 4) {
      groups - first > 3 ? by_code(std::integral_constant<size_t, 4>{}, first)
                         : by_code(std::integral_constant<size_t, 3>{}, first);
    }
  }
  for (size_t i = done; i < n; ++i) {
    const size_t code = code_at(codes, i, groups);
    float& peak = maxima[code * (tables.stripes + tables.spare) + (i & (tables.stripes - 1))];
    peak = greater(peak, probs[i]);
    tables.totals[code * 8] += probs[i];
  }
}

void add_masked(const float* probs, Labels codes, size_t n, size_t position,
                const MaskedTables& tables, const Ahead& ahead) {
  // Each block starts a stripe later, or labels that alternate would fill only some of them.
  float* const maxima =
      tables.maxima + (position & (tables.stripes - 1)) + position / block_size % tables.spare;
  with_codes(codes, [&](const auto* typed) { mask_block(probs, typed, n, maxima, tables, ahead); });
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

// One addition and one maximum serve both halves, since no sum is below its last term.
EORANK_INLINE void add_to_cell(StripeCell& cell, CellPair term, CellPair highest) {
  const CellPair sum = add_first(EORANK_AT(CellPair, cell), term);
  EORANK_AT(CellPair, cell) = highest > sum ? highest : sum;
}
EORANK_INLINE void add_to_cell(StripeCell& cell, double p) {
  add_to_cell(cell, CellPair{p, p}, CellPair{p, p});
}

// A group's part of some chunks, summed in vectors, so that it takes only a cell for each lane.
struct RunSum {
  alignas(64) double sums[width] = {};
  Ints best = {};

  // `row(i)` is the vector from i on, with 0 for any other group.
  template <class Row>
  EORANK_INLINE void add_chunk(size_t first, Row row) {
    EORANK_EACH (part, chunk_size / width / 4) {
      Ints rows[4];
      EORANK_EACH (i, 4) rows[i] = row(first + (4 * part + i) * width);
      best = greater<Ints>(
          best, greater<Ints>(greater<Ints>(rows[0], rows[1]), greater<Ints>(rows[2], rows[3])));
      add_as_doubles((Floats(rows[0]) + Floats(rows[1])) + (Floats(rows[2]) + Floats(rows[3])),
                     sums);
    }
  }
  EORANK_INLINE void add_to(StripeCell* cells, const u32* starts) const {
    alignas(64) double highest[width] = {};
    add_as_doubles(Floats(best), highest);
    EORANK_EACH (lane, width) {
      add_to_cell(cells[starts[lane]], CellPair{sums[lane], sums[lane]},
                  CellPair{highest[lane], highest[lane]});
    }
  }
};

// Adds the chunks from `first` on for as long as each is one group, or the end of one and the start
// of the next. Returns where it has stopped.
template <class Code>
EORANK_NOINLINE size_t add_contiguous(const float* probs, const Code* codes, size_t first,
                                      size_t end, const u32* starts, size_t groups,
                                      StripeCell* cells, const Ahead ahead) {
  u32 code = code_at(codes, first, groups);
  RunSum run;
  for (; first < end; first += chunk_size) {
    if (is_all<chunk_size>(codes + first, code)) {
      run.add_chunk(first, [=](size_t i) { return EORANK_AT(Ints, probs[i]); });
    } else {
      const u32 next = code_at(codes, first + chunk_size - 1, groups);
      if (next == code || !is_all<chunk_size>(codes + first, code, next)) break;
      const auto masked = [&](size_t i) {
        return EORANK_AT(Ints, probs[i]) & (load_labels(codes + i) == static_cast<i32>(code));
      };
      run.add_chunk(first, masked);
      run.add_to(cells + code, starts);
      run = RunSum{};
      code = next;
      run.add_chunk(first, masked);
    }
    ahead.prefetch_lines(first, chunk_size);
  }
  run.add_to(cells + code, starts);
  return first;
}

// The arithmetic is done in vectors, a chunk ahead.
template <class Code>
EORANK_INLINE void scatter_block(const float* probs, const Code* codes, size_t n, size_t position,
                                 const Dealing dealing, StripeCell* cells, const Ahead& ahead) {
  alignas(64) double terms[block_size];
  alignas(64) u32 places[block_size];  // in doubles
  const size_t done = n / chunk_size * chunk_size;
  const Unsigneds last_code = Unsigneds{} + static_cast<u32>(dealing.groups - 1);
  const auto scatter = [&](size_t first) EORANK_INLINE_LAMBDA {
    EORANK_NOT_UNROLLED
    for (size_t part = 0; part < chunk_size; part += 16) {
      EORANK_EACH (j, 16) {
        const size_t i = first + part + j;
        add_to_cell(*reinterpret_cast<StripeCell*>(&cells->sum + places[i]), terms[i]);
      }
    }
  };
  size_t waiting = done;
  for (size_t first = 0; first < done;) {
    const u32* const starts = first_start(dealing, position + first);
    if (starts_run(codes + first) || starts_run(codes + first + chunk_size - 9)) {
      const size_t end =
          add_contiguous(probs, codes, first, done, starts, dealing.groups, cells, ahead);
      if (end > first) {
        first = end;
        continue;
      }
    }
    ahead.prefetch_lines(first, chunk_size);
    EORANK_EACH (row, chunk_size / width) {
      const size_t i = first + row * width;
      const Unsigneds code = lesser<Unsigneds>(Unsigneds(load_labels(codes + i)), last_code);
      EORANK_AT(Unsigneds, places[i]) = (code + EORANK_AT(Unsigneds, starts[row * width])) * 2;
      EORANK_EACH (half, 2)
        EORANK_AT(Doubles, terms[i + half * width / 2]) =
            load_doubles(probs + i + half * width / 2);
    }
    if (waiting < done) scatter(waiting);
    waiting = first;
    first += chunk_size;
  }
  if (waiting < done) scatter(waiting);
  const u32* const starts = first_start(dealing, position + done);
  for (size_t i = done; i < n; ++i)
    add_to_cell(cells[starts[i - done] + code_at(codes, i, dealing.groups)], probs[i]);
}

void add_scattered(const float* probs, Labels codes, size_t n, size_t position,
                   const Dealing& dealing, StripeCell* cells, const Ahead& ahead) {
  with_codes(codes, [&](const auto* typed) {
    scatter_block(probs, typed, n, position, dealing, cells, ahead);
  });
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
        Vector cell_row;
        std::memcpy(&cell_row, row + i * each, sizeof cell_row);
        sums[i] += cell_row;
        highest[i] = cell_row > highest[i] ? cell_row : highest[i];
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

bool add_transposed(const float* const* given, const u32* codes, size_t n, size_t position,
                    const Dealing& dealing, const TransposedTables& shared, const RowsAhead ahead) {
  const TransposedTables tables = shared;
  const float* rows[transposed_rows];
  EORANK_EACH (row, transposed_rows) rows[row] = given[row];
  Unsigneds most = {};
  const Unsigneds copy = Unsigneds(lane_numbers()) & ((1u << tables.copy_bits) - 1);
  Unsigneds peak[transposed_rows / width];
  const auto add = [&](size_t part, u32 sums, u32 maxima, Ints terms) EORANK_INLINE_LAMBDA {
    add_as_doubles(Floats(terms), tables.sums + sums + part * width);
    Ints& best = EORANK_AT(Ints, tables.maxima[maxima + part * width]);
    best = greater<Ints>(best, terms);
    peak[part] = greater<Unsigneds>(peak[part], Unsigneds(terms));
  };
  for (size_t first = 0; first < n; first += chunk_size) {
    const size_t size = lesser(chunk_size, n - first), done = size / width * width;
    const u32* const starts = first_start(dealing, position + first);
    EORANK_EACH (part, transposed_rows / width) peak[part] = Unsigneds{};
    alignas(64) u32 sums[chunk_size], maxima[chunk_size];
    for (size_t i = 0; i < done; i += width) {
      const Unsigneds code = EORANK_AT(Unsigneds, codes[first + i]);
      EORANK_AT(Unsigneds, sums[i]) = (code << tables.copy_bits | copy) * transposed_rows;
      EORANK_AT(Unsigneds, maxima[i]) = (code + EORANK_AT(Unsigneds, starts[i])) * transposed_rows;
    }
    std::uintptr_t soon = ahead.first + first * ahead.prob_bytes;
    EORANK_NOT_UNROLLED
    for (size_t i = 0; i < done; i += 4) {
      // Two steps fetch a chunk of one row.
      fetch_soon(bit_cast<const char*>(soon), 0);
      fetch_soon(bit_cast<const char*>(soon), 64);
      if (ahead.prob_bytes == 8) {
        fetch_soon(bit_cast<const char*>(soon), 128);
        fetch_soon(bit_cast<const char*>(soon), 192);
      }
      soon += i % 8 ? ahead.row_bytes - 32 * ahead.prob_bytes : 32 * ahead.prob_bytes;
      EORANK_EACH (part, transposed_rows / width) {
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
      float column[transposed_rows];
      EORANK_EACH (row, transposed_rows) column[row] = rows[row][first + i];
      EORANK_EACH (part, transposed_rows / width) {
        add(part, (code << tables.copy_bits) * transposed_rows,
            (code + starts[i]) * transposed_rows, EORANK_AT(Ints, column[part * width]));
      }
    }
    u32* const peaks = tables.peaks + (position + first) / chunk_size;
    EORANK_EACH (row, transposed_rows)
      peaks[row * tables.row_peaks] = peak[row / width][row % width];
    EORANK_EACH (part, transposed_rows / width) most = greater<Unsigneds>(most, peak[part]);
  }
  return greatest_lane(most) <= float_one;
}

void sum_transposed(const TransposedTables& tables, size_t groups, size_t stripes,
                    double* __restrict totals, float* __restrict bests) {
  for (size_t g = 0; g < groups; ++g) {
    EORANK_EACH (part, transposed_rows / width) {
      Doubles sums[2] = {};
      Ints best = {};
      for (size_t at = g << tables.copy_bits; at < (g + 1) << tables.copy_bits; ++at) {
        EORANK_EACH (half, 2)
          sums[half] +=
              load_doubles(tables.sums + at * transposed_rows + (2 * part + half) * width / 2);
      }
      for (size_t at = g; at < stripes * groups; at += groups)
        best = greater<Ints>(best,
                             EORANK_AT(Ints, tables.maxima[at * transposed_rows + part * width]));
      EORANK_EACH (lane, width) {
        const size_t at = (part * width + lane) * groups + g;
        totals[at] = sums[lane / (width / 2)][lane % (width / 2)];
        bests[at] = Floats(best)[lane];
      }
    }
  }
}

}  // namespace
}  // namespace eorank::detail
