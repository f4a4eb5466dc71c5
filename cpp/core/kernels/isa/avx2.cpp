// The kernels for x86 processors with AVX2.
#define EORANK_WIDTH 8
#define EORANK_REGISTERS 16
#define EORANK_QUICK_GREATEST true
#include <immintrin.h>

#include "core/kernels/set.hpp"

namespace eorank::detail {
namespace {

EORANK_INLINE Ints narrowed(Longs a, Longs b) {
  return Ints(
      _mm256_permute4x64_epi64(__m256i(_mm256_shuffle_ps(__m256(a), __m256(b), 0x88)), 0xd8));
}
EORANK_INLINE Floats as_floats(Doubles a, Doubles b) {
  return _mm256_set_m128(_mm256_cvtpd_ps(b), _mm256_cvtpd_ps(a));
}
EORANK_INLINE Doubles load_doubles(const float* at) { return _mm256_cvtps_pd(_mm_loadu_ps(at)); }
EORANK_INLINE CellPair add_first(CellPair a, CellPair b) { return _mm_add_sd(a, b); }
EORANK_INLINE Floats load_quads(const float* const* rows, size_t i) {
  return _mm256_set_m128(_mm_loadu_ps(rows[4] + i), _mm_loadu_ps(rows[0] + i));
}
EORANK_INLINE Sums load_codes(const u32* at) {
  return Sums(_mm256_cvtepu32_epi64(_mm_loadu_si128(reinterpret_cast<const __m128i*>(at))));
}
// GCC widens bytes in several steps.
template <class Label>
EORANK_INLINE Ints load_labels(const Label* at) {
  if constexpr (sizeof(Label) > 1) return convert_labels(at);
  const __m128i bytes = _mm_loadl_epi64(reinterpret_cast<const __m128i*>(at));
  return Ints(std::is_signed_v<Label> ? _mm256_cvtepi8_epi32(bytes) : _mm256_cvtepu8_epi32(bytes));
}
EORANK_INLINE unsigned at_least(Floats a, Floats b) {
  return static_cast<unsigned>(_mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_GE_OQ)));
}
EORANK_INLINE unsigned nonzero_bytes(const std::uint8_t* at) {
  const __m256i bytes = EORANK_AT(__m256i_u, *at);
  return ~static_cast<unsigned>(_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, __m256i{})));
}
EORANK_INLINE Floats higher_or(Floats a, Floats b) { return _mm256_max_ps(a, b); }
EORANK_INLINE Floats lower_or(Floats a, Floats b) { return _mm256_min_ps(a, b); }
// A broadcast is only a load, and a blend can go to any port, which an insertion cannot.
template <class Place>
EORANK_INLINE Floats gather(const float* table, const Place* places) {
  constexpr size_t bits = 8 * sizeof(Place), in_word = 64 / bits;
  u64 words[8 / in_word];
  EORANK_EACH (i, 8 / in_word) std::memcpy(&words[i], places + i * in_word, 8);
  const auto at = [&](size_t i) EORANK_INLINE_LAMBDA {
    return _mm256_broadcast_ss(table +
                               static_cast<Place>(words[i / in_word] >> i % in_word * bits));
  };
  const __m256 a = _mm256_blend_ps(at(0), at(1), 0x02), b = _mm256_blend_ps(at(2), at(3), 0x08),
               c = _mm256_blend_ps(at(4), at(5), 0x20), d = _mm256_blend_ps(at(6), at(7), 0x80);
  return _mm256_blend_ps(_mm256_blend_ps(a, b, 0x0c), _mm256_blend_ps(c, d, 0xc0), 0xf0);
}
EORANK_INLINE Floats multiply_add(Floats a, Floats b, Floats c) { return _mm256_fmadd_ps(a, b, c); }
EORANK_INLINE Doubles multiply_add(Doubles a, Doubles b, Doubles c) {
  return _mm256_fmadd_pd(a, b, c);
}
EORANK_INLINE Floats one_of_four(Floats repeating, Ints which) {
  return _mm256_permutevar_ps(repeating, __m256i(which));
}

// For each set of marks, a byte for each of its lanes.
struct MarkedLanes {
  u64 of[256] = {};
  constexpr MarkedLanes() {
    for (unsigned marks = 0; marks < 256; ++marks) {
      for (unsigned lane = 8; lane-- > 0;) {
        if (marks >> lane & 1) of[marks] = of[marks] << 8 | lane;
      }
    }
  }
};
constexpr MarkedLanes marked_lanes;
EORANK_INLINE Unsigneds compressed(Unsigneds v, unsigned marks) {
  const Ints lanes = load_labels(reinterpret_cast<const std::uint8_t*>(&marked_lanes.of[marks]));
  return Unsigneds(_mm256_permutevar8x32_epi32(__m256i(v), __m256i(lanes)));
}
EORANK_INLINE Sums add_where(Sums codes, size_t g, Sums sum, Sums terms) {
  return sum + (terms & Sums(codes == g));
}

template <size_t size>
EORANK_INLINE Floats look_up(const float* table, const u32* codes) {
  const Unsigneds code = EORANK_AT(Unsigneds, *codes);
  if constexpr (size == 8) {
    return _mm256_permutevar8x32_ps(load_floats(table), __m256i(code));
  } else if constexpr (size > 8) {
    constexpr size_t first = size == 16 ? 8 : 16;
    return _mm256_blendv_ps(look_up<first>(table, codes),
                            look_up<size - first>(table + first, codes),
                            Floats(code << (size == 16 ? 28 : 27)));
  } else {
    return look_up_each(table, codes);
  }
}

}  // namespace

const Kernels avx2_kernels = make_set("avx2");

}  // namespace eorank::detail
