// Vectors of the instruction set that is being compiled for, through the compilers' extensions.
#pragma once

#include "core/runtime/bits.hpp"

#ifdef __AVX2__
#include <immintrin.h>
#endif

// The vector that starts at an item.
#define EORANK_AT(Vector, item) (*(Vector*)(&(item)))

namespace eorank::detail {
namespace {

using i32 = std::int32_t;

#ifdef __AVX2__
constexpr size_t width = 8;
#else
constexpr size_t width = 4;
#endif
EORANK_VECTOR(Ints, i32, width);
EORANK_VECTOR(Unsigneds, u32, width);
EORANK_VECTOR(Floats, float, width);
// It takes two of these to match one of those.
EORANK_VECTOR(Longs, i64, width / 2);
EORANK_VECTOR(Doubles, double, width / 2);

#ifdef __AVX2__
const Ints lane_numbers = {0, 1, 2, 3, 4, 5, 6, 7};

EORANK_INLINE Longs widened(Ints masks, size_t half) {
  const int i = 4 * static_cast<int>(half);
  return Longs(_mm256_permutevar8x32_epi32(
      __m256i(masks), _mm256_setr_epi32(i, i, i + 1, i + 1, i + 2, i + 2, i + 3, i + 3)));
}
EORANK_INLINE Ints narrowed(Longs a, Longs b) {
  return Ints(
      _mm256_permute4x64_epi64(__m256i(_mm256_shuffle_ps(__m256(a), __m256(b), 0x88)), 0xd8));
}
EORANK_INLINE Floats as_floats(Doubles a, Doubles b) {
  return _mm256_set_m128(_mm256_cvtpd_ps(b), _mm256_cvtpd_ps(a));
}
EORANK_INLINE Ints truncated(Doubles a, Doubles b) {
  return Ints(_mm256_set_m128i(_mm256_cvttpd_epi32(b), _mm256_cvttpd_epi32(a)));
}
#else
const Ints lane_numbers = {0, 1, 2, 3};
EORANK_VECTOR(FourDoubles, double, 4);

EORANK_INLINE Longs widened(Ints masks, size_t half) {
  return Longs(Ints{masks[2 * half], masks[2 * half], masks[2 * half + 1], masks[2 * half + 1]});
}
EORANK_INLINE Ints narrowed(Longs a, Longs b) {
  return Ints{Ints(a)[0], Ints(a)[2], Ints(b)[0], Ints(b)[2]};
}
EORANK_INLINE Floats as_floats(Doubles a, Doubles b) {
  return EORANK_CONVERT((FourDoubles{a[0], a[1], b[0], b[1]}), Floats);
}
EORANK_INLINE Ints truncated(Doubles a, Doubles b) {
  return EORANK_CONVERT((FourDoubles{a[0], a[1], b[0], b[1]}), Ints);
}
#endif

}  // namespace
}  // namespace eorank::detail
