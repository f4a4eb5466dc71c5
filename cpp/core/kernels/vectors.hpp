// The vector types over which every kernel is written, through the compilers' extensions.
//
// An instruction set's file defines EORANK_WIDTH and EORANK_REGISTERS, includes this, defines the
// few operations that are declared at the end, and includes the kernels. Everything has internal
// linkage and calls no library templates, so the linker cannot swap one set's code for another's.
#pragma once

#include <type_traits>
#include <utility>

#include "core/runtime/bits.hpp"

// The vector that starts at an item.
#define EORANK_AT(Vector, item) (*(Vector*)(&(item)))

namespace eorank::detail {
namespace {

using i32 = std::int32_t;

constexpr size_t width = EORANK_WIDTH;
EORANK_VECTOR(Ints, i32, width);
EORANK_VECTOR(Unsigneds, u32, width);
EORANK_VECTOR(Floats, float, width);
// It takes two of these to match one of those.
EORANK_VECTOR(Longs, i64, width / 2);
EORANK_VECTOR(Sums, u64, width / 2);
EORANK_VECTOR(Doubles, double, width / 2);

template <class T>
EORANK_INLINE T lesser(T a, T b) {
  return b < a ? b : a;
}
template <class T>
EORANK_INLINE T greater(T a, T b) {
  return a < b ? b : a;
}

template <size_t (*source)(size_t), class Vector, size_t... lane>
EORANK_INLINE Vector shuffled(Vector a, Vector b, std::index_sequence<lane...>) {
  return EORANK_SHUFFLE(Vector, a, b, source(lane)...);
}
// Lane i is lane source(i) of `a` followed by `b`.
template <size_t (*source)(size_t), class Vector>
EORANK_INLINE Vector shuffled(Vector a, Vector b) {
  return shuffled<source>(a, b, std::make_index_sequence<sizeof a / sizeof a[0]>{});
}

template <size_t... lane>
EORANK_INLINE Ints numbered(std::index_sequence<lane...>) {
  return Ints{lane...};
}
EORANK_INLINE Ints lane_numbers() { return numbered(std::make_index_sequence<width>{}); }

// A pair of vectors of long lanes can stand for one of short lanes. Of every four of those, its
// first vector then takes two and its second two, since shuffles within 128 bits are the quick
// ones. This is the short lane for each long one of the pair.
constexpr size_t paired_lane(size_t lane) {
  return lane % (width / 2) / 2 * 4 + lane / (width / 2) * 2 + lane % 2;
}
template <size_t second>
constexpr size_t each_twice(size_t lane) {
  return paired_lane(second * width / 2 + lane / 2);
}
// One vector of the pair, in which each short lane fills its long one twice over.
EORANK_INLINE Longs widened(Ints v, size_t second) {
  return Longs(second ? shuffled<each_twice<1>>(v, v) : shuffled<each_twice<0>>(v, v));
}
template <size_t upper>
constexpr size_t half_in_pair(size_t lane) {
  return lane % 4 / 2 * width + lane / 4 * 4 + lane % 2 * 2 + upper;
}
// The lower or the upper half of each lane of a pair.
template <size_t upper, class Vector>
EORANK_INLINE Ints halves(Vector first, Vector second) {
  return shuffled<half_in_pair<upper>>(Ints(first), Ints(second));
}

// What each instruction set defines for itself.
// The low half of each lane.
EORANK_INLINE Ints narrowed(Longs a, Longs b);
EORANK_INLINE Floats as_floats(Doubles a, Doubles b);
EORANK_INLINE Doubles load_doubles(const float* at);
// Integers of up to 32 bits, each read once.
template <class Label>
EORANK_INLINE Ints load_labels(const Label* at);
// Codes in the form that `add_where` takes.
EORANK_INLINE Sums load_codes(const u32* at);
// A bit for each lane in which a >= b.
EORANK_INLINE unsigned at_least(Floats a, Floats b);
// sum + terms in the long lanes whose code is g, and elsewhere sum.
EORANK_INLINE Sums add_where(Sums codes, size_t g, Sums sum, Sums terms);
// table[places[i]].
template <class Place>
EORANK_INLINE Floats gather(const float* table, const Place* places);
// table[codes[i]], from a table of `size` floats, or with a size of 0, of any length.
template <size_t size>
EORANK_INLINE Floats look_up(const float* table, const u32* codes);

// a * b + c, rounded once or twice.
EORANK_INLINE Floats multiply_add(Floats a, Floats b, Floats c);
EORANK_INLINE Doubles multiply_add(Doubles a, Doubles b, Doubles c);
// From a vector that repeats four floats, the one that each lane's two lowest bits name.
EORANK_INLINE Floats one_of_four(Floats repeating, Ints which);
// The lanes that have a bit, moved to the front. Vectors of four lanes do without it.
#if EORANK_WIDTH > 4
EORANK_INLINE Unsigneds compressed(Unsigneds v, unsigned marks);
#endif

// What follows from those.
EORANK_INLINE Doubles load_doubles(const double* at) { return EORANK_AT(Doubles, *at); }
EORANK_INLINE Floats load_floats(const float* at) { return EORANK_AT(Floats, *at); }
EORANK_INLINE Floats load_floats(const double* at) {
  return as_floats(load_doubles(at), load_doubles(at + width / 2));
}

template <size_t apart>
constexpr size_t lane_apart(size_t lane) {
  return lane ^ apart;
}
template <size_t apart = width / 2>
EORANK_INLINE u32 greatest_lane(Unsigneds v) {
  if constexpr (apart == 0)
    return v[0];
  else
    return greatest_lane<apart / 2>(greater<Unsigneds>(v, shuffled<lane_apart<apart>>(v, v)));
}

template <class Vector>
EORANK_INLINE auto lanes_summed(Vector v) {
  constexpr size_t half = sizeof v / sizeof v[0] / 2;
  std::decay_t<decltype(v[0])> sums[half];
  EORANK_EACH (i, half) sums[i] = v[i] + v[i + half];
  for (size_t left = half / 2; left > 0; left /= 2) {
    for (size_t i = 0; i < left; ++i) sums[i] += sums[i + left];
  }
  return sums[0];
}

template <class Label>
EORANK_INLINE Ints convert_labels(const Label* at) {
  EORANK_VECTOR(Narrow, Label, width);
  const Narrow labels = *reinterpret_cast<const volatile Narrow*>(at);
  return EORANK_CONVERT(labels, Ints);
}

typedef i32 EORANK_MAY_ALIAS Bits;

template <size_t... lane>
EORANK_INLINE Floats look_up_each(const float* table, const u32* codes,
                                  std::index_sequence<lane...>) {
  return Floats(Ints{*reinterpret_cast<const Bits*>(table + codes[lane])...});
}
// Gather instructions are no quicker than this, and under some microcode much slower.
EORANK_INLINE Floats look_up_each(const float* table, const u32* codes) {
  return look_up_each(table, codes, std::make_index_sequence<width>{});
}

// Calls visit with the size to give `look_up`, as a constant.
template <class Visit>
EORANK_INLINE auto with_table_size(size_t entries, Visit visit) {
  return entries <= 8    ? visit(std::integral_constant<size_t, 8>{})
         : entries <= 16 ? visit(std::integral_constant<size_t, 16>{})
         : entries <= 24 ? visit(std::integral_constant<size_t, 24>{})
         : entries <= 32 ? visit(std::integral_constant<size_t, 32>{})
                         : visit(std::integral_constant<size_t, 0>{});
}

}  // namespace
}  // namespace eorank::detail
