// The product of users' and items' factors.
//
// Items lie in rows, so that any one of them takes only its own few cache lines. For a few users,
// each row is multiplied as it lies, and the sums of a vector's worth of rows are folded into one
// vector. For more, a chunk of rows is first transposed into panels, once for all of them. A tile
// of users by items then stays in registers for the whole sum, which keeps the multipliers busy.
//
// Under either way, a score's bits depend only on its user and its item, and not on their places.
#pragma once

#include "core/kernels/loops.hpp"
#include "core/kernels/network.hpp"

namespace eorank::detail {
namespace {

template <class Real>
struct VectorOf;
template <>
struct VectorOf<float> {
  EORANK_ALIGNED_VECTOR(Held, float, width);
  using Whole = Ints;
};
template <>
struct VectorOf<double> {
  EORANK_ALIGNED_VECTOR(Held, double, width / 2);
  using Whole = Longs;
};

template <class Real>
constexpr size_t lanes_of = sizeof(Floats) / sizeof(Real);

// A tile's sums take three quarters of the registers: 32 under AVX-512 and NEON, and else 16.
constexpr size_t tile_vectors = EORANK_REGISTERS / 8;
template <class Real>
constexpr size_t tile_items = tile_vectors * lanes_of<Real>;

EORANK_INLINE Floats load_vector(const float* at) { return load_floats(at); }
EORANK_INLINE Doubles load_vector(const double* at) { return load_doubles(at); }
EORANK_INLINE void store_vector(float* at, Floats v) { EORANK_AT(Floats, *at) = v; }
EORANK_INLINE void store_vector(double* at, Doubles v) { EORANK_AT(Doubles, *at) = v; }
// Subtracting 0 changes no number, so this is only a broadcast.
EORANK_INLINE Floats repeated(float value) { return value - Floats{}; }
EORANK_INLINE Doubles repeated(double value) { return value - Doubles{}; }

// The rows of `count` items from `first` on, so far apart. The last item stands in for any past it.
template <size_t count, class Real>
EORANK_INLINE void find_rows(const ItemRows& items, size_t first, size_t apart, const Real** rows) {
  EORANK_EACH (i, count) {
    const size_t at = lesser(first + i * apart, items.count - 1);
    rows[i] = static_cast<const Real*>(items.values) +
              (items.listed ? items.listed[at] : at) * items.dimensions;
  }
}

// Even if the rows are listed, they mostly rise, so those that follow are soon wanted.
EORANK_INLINE size_t bytes_ahead(size_t row_bytes) {
  return greater(tuning::factor_bytes_ahead, width * row_bytes);
}

// Panel t holds the items of tile t: for each factor, its value in every one of them.
EORANK_INLINE size_t panel_size(size_t dimensions, size_t items) {
  return (dimensions + width - 1) / width * width * items;
}

void pack_floats(const ItemRows items, float* panels) {
  constexpr size_t tile = tile_items<float>;
  const size_t d = items.dimensions, ahead = bytes_ahead(d * sizeof(float));
  for (size_t first = 0; first < (items.count + tile - 1) / tile * tile; first += width) {
    const float* rows[width];
    find_rows<width>(items, first, 1, rows);
    float* const out = panels + first / tile * panel_size(d, tile) + first % tile;
    for (size_t j = 0; j < d; j += width) {
      Row square[width];
      EORANK_EACH (i, width) {
        if (j % 16 == 0) fetch_soon(reinterpret_cast<const char*>(rows[i] + j), ahead);
        square[i] = EORANK_AT(Unsigneds, rows[i][j]);
      }
      transpose<width>(square);
      EORANK_EACH (i, width) EORANK_AT(Unsigneds, out[(j + i) * tile]) = square[i];
    }
  }
}

void pack_doubles(const ItemRows items, double* panels) {
  constexpr size_t tile = tile_items<double>;
  const size_t d = items.dimensions;
  for (size_t first = 0; first < (items.count + tile - 1) / tile * tile; first += 4) {
    const double* rows[4];
    find_rows<4>(items, first, 1, rows);
    double* const out = panels + first / tile * panel_size(d, tile) + first % tile;
    for (size_t j = 0; j < d; ++j) {
      EORANK_EACH (i, 4) out[j * tile + i] = rows[i][j];
    }
  }
}

void pack_items(const ItemRows& items, void* panels) {
  if (items.is_float) return pack_floats(items, static_cast<float*>(panels));
  pack_doubles(items, static_cast<double*>(panels));
}

// Every tile of so many users.
template <size_t rows, class Real>
void multiply_tiles(const Real* panels, size_t count, size_t d, const Real* users,
                    size_t user_stride, Real* out, size_t out_stride, Lines ahead) {
  using Vector = typename VectorOf<Real>::Held;
  constexpr size_t lanes = lanes_of<Real>, tile = tile_items<Real>;
  const size_t tiles = (count + tile - 1) / tile, lines_each = (ahead.count + tiles - 1) / tiles;
  const char* line = bit_cast<const char*>(ahead.first);
  for (size_t t = 0; t < tiles; ++t) {
    const Real* items = panels + t * panel_size(d, tile);
    Vector sums[rows][tile_vectors] = {};
    const auto add = [&](size_t j) EORANK_INLINE_LAMBDA {
      Vector factors[tile_vectors];
      EORANK_EACH (v, tile_vectors) factors[v] = load_vector(items + j * tile + v * lanes);
      EORANK_EACH (row, rows) {
        const Vector user = repeated(users[row * user_stride + j]);
        EORANK_EACH (v, tile_vectors) sums[row][v] = multiply_add(user, factors[v], sums[row][v]);
      }
    };
    size_t j = 0;
    for (const size_t end = lesser(d, lines_each); j < end; ++j) {
      fetch_soon(line, 64 * (t * lines_each + j));
      add(j);
    }
    EORANK_UNROLLED_BY_4
    for (; j < d; ++j) add(j);
    EORANK_EACH (row, rows) {
      EORANK_EACH (v, tile_vectors)
        store_vector(out + row * out_stride + t * tile + v * lanes, sums[row][v]);
    }
  }
}

template <class Real>
void multiply_panels_of(const Real* panels, const ItemRows& items, const UserRows& users,
                        const ScoreRows& scores, Lines ahead) {
  for (size_t first = 0, rows; first < users.count; first += rows) {
    const size_t left = users.count - first;
    rows = left >= tile_users ? tile_users : left >= 4 ? 4 : lesser<size_t>(left, 2);
    (rows == tile_users ? multiply_tiles<tile_users, Real>
     : rows == 4        ? multiply_tiles<4, Real>
     : rows == 2
         ? multiply_tiles<2, Real>
         : multiply_tiles<1, Real>)(panels, items.count, items.dimensions,
                                    static_cast<const Real*>(users.values) + first * users.stride,
                                    users.stride,
                                    static_cast<Real*>(scores.values) + first * scores.stride,
                                    scores.stride, ahead);
    ahead.count = 0;
  }
}

void multiply_panels(const void* panels, const ItemRows& items, const UserRows& users,
                     const ScoreRows& scores, Lines ahead) {
  if (items.is_float)
    return multiply_panels_of(static_cast<const float*>(panels), items, users, scores, ahead);
  multiply_panels_of(static_cast<const double*>(panels), items, users, scores, ahead);
}

// Of two vectors, the even or the odd lanes within each 128 bits, whose shuffles are the quick
// ones.
template <size_t lanes, size_t odd>
constexpr size_t alternate_within(size_t lane) {
  constexpr size_t span = lanes * 4 / width;
  return lane / span * span + lane % span / (span / 2) * lanes + lane % (span / 2) * 2 + odd;
}
// The same for whole parts of 128 bits.
template <size_t lanes, size_t odd>
constexpr size_t alternate_across(size_t lane) {
  constexpr size_t span = lanes * 4 / width;
  return (lane / span * 2 + odd) * span + lane % span;
}

// As `shuffled`, for real numbers, which have quicker shuffles than integers do.
template <size_t (*source)(size_t), class Whole, class Vector, size_t... lane>
EORANK_INLINE Vector picked(Vector a, Vector b, std::index_sequence<lane...>) {
  return EORANK_SHUFFLE(Whole, a, b, source(lane)...);
}
template <size_t (*source)(size_t), class Whole, class Vector>
EORANK_INLINE Vector picked(Vector a, Vector b) {
  return picked<source, Whole>(a, b, std::make_index_sequence<sizeof a / sizeof a[0]>{});
}

// Leaves the sum of vector i's lanes in lane i of the first.
template <class Real, size_t count, class Vector>
EORANK_INLINE void fold_sums(Vector* sums) {
  using Whole = typename VectorOf<Real>::Whole;
  constexpr size_t lanes = lanes_of<Real>;
  if constexpr (count > 1) {
    EORANK_EACH (i, count / 2) {
      const Vector a = sums[2 * i], b = sums[2 * i + 1];
      if constexpr (count > width / 4) {
        sums[i] = picked<alternate_within<lanes, 0>, Whole>(a, b) +
                  picked<alternate_within<lanes, 1>, Whole>(a, b);
      } else {
        sums[i] = picked<alternate_across<lanes, 0>, Whole>(a, b) +
                  picked<alternate_across<lanes, 1>, Whole>(a, b);
      }
    }
    fold_sums<Real, count / 2>(sums);
  }
}

template <size_t lanes, class Real>
EORANK_INLINE void fetch_rows(const ItemRows& items, size_t step, size_t stretch) {
  if (step >= stretch) return;
  const Real* rows[lanes];
  find_rows<lanes>(items, step, stretch, rows);
  for (size_t at = 0; at < lesser(items.dimensions * sizeof(Real), tuning::listed_bytes_ahead);
       at += 64) {
    EORANK_EACH (i, lanes) fetch_soon(reinterpret_cast<const char*>(rows[i]), at);
  }
}

// Each lane takes a stretch of the items of its own. Processors fetch so many streams of memory
// much faster than one. Listed rows form no streams, so those are asked for ahead.
template <class Real>
void multiply_rows_of(const ItemRows items, const UserRows users, const ScoreRows scores) {
  using Vector = typename VectorOf<Real>::Held;
  constexpr size_t lanes = lanes_of<Real>;
  const size_t d = items.dimensions, stretch = (items.count + lanes - 1) / lanes;
  const auto multiply = [&](size_t step, const Real* const* rows) EORANK_INLINE_LAMBDA {
    for (size_t u = 0; u < users.count; ++u) {
      const Real* const user = static_cast<const Real*>(users.values) + u * users.stride;
      Vector sums[lanes] = {};
      for (size_t j = 0; j < d; j += lanes) {
        const Vector factors = load_vector(user + j);
        EORANK_EACH (i, lanes) sums[i] = multiply_add(load_vector(rows[i] + j), factors, sums[i]);
      }
      fold_sums<Real, lanes>(sums);
      Real* const out = static_cast<Real*>(scores.values) + u * scores.stride + step;
      EORANK_EACH (i, lanes) out[i * stretch] = sums[0][i];
    }
  };
  const Real* rows[lanes];
  size_t step = 0;
  for (; !items.listed && (lanes - 1) * stretch + step < items.count && step < stretch; ++step) {
    EORANK_EACH (i, lanes)
      rows[i] = static_cast<const Real*>(items.values) + (i * stretch + step) * d;
    multiply(step, rows);
  }
  for (; step < stretch; ++step) {
    if (items.listed) fetch_rows<lanes, Real>(items, step + tuning::listed_steps_ahead, stretch);
    find_rows<lanes>(items, step, stretch, rows);
    multiply(step, rows);
  }
}

void multiply_rows(const ItemRows& items, const UserRows& users, const ScoreRows& scores) {
  (items.is_float ? multiply_rows_of<float> : multiply_rows_of<double>)(items, users, scores);
}

void add_biases(Probs biases, size_t n, size_t users, const ScoreRows& scores) {
  with_reals(biases, [&](const auto* __restrict added) {
    using Real = std::decay_t<decltype(*added)>;
    for (size_t user = 0; user < users; ++user) {
      Real* const __restrict row = static_cast<Real*>(scores.values) + user * scores.stride;
      for (size_t i = 0; i < n; ++i) row[i] += added[i];
    }
  });
}

// Sizes sort as their bits do, with infinity and NaN last.
double largest_size(Probs values, size_t n) {
  return with_reals(values, [=](const auto* reals) {
    using Real = std::decay_t<decltype(*reals)>;
    using Whole = std::conditional_t<sizeof(Real) == 4, i32, i64>;
    constexpr auto size_bits = static_cast<Whole>(~u64{0} >> (65 - 8 * sizeof(Real)));
    Whole largest = 0;
    for (size_t i = 0; i < n; ++i)
      largest = greater<Whole>(largest, bit_cast<Whole>(reals[i]) & size_bits);
    return double{bit_cast<Real>(largest)};
  });
}

}  // namespace
}  // namespace eorank::detail
