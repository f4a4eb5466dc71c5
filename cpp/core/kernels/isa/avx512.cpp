// The kernels for x86 processors with AVX-512 F, VL, DQ and BW.
#define EORANK_WIDTH 16
#define EORANK_REGISTERS 32
#define EORANK_QUICK_GREATEST false
#include <immintrin.h>

#include "core/kernels/wide_set.hpp"

namespace eorank::detail {
namespace {

constexpr size_t even_lane(size_t lane) { return 2 * lane; }
// GCC 12 warns of the undefined value that the forms without a mask start from.
constexpr __mmask8 every = 0xff;

EORANK_INLINE Ints narrowed(Longs a, Longs b) { return shuffled<even_lane>(Ints(a), Ints(b)); }
EORANK_INLINE Floats joined(__m256 a, __m256 b) {
  return _mm512_insertf32x8(_mm512_castps256_ps512(a), b, 1);
}
EORANK_INLINE Floats as_floats(Doubles a, Doubles b) {
  return joined(_mm512_maskz_cvtpd_ps(every, a), _mm512_maskz_cvtpd_ps(every, b));
}
EORANK_INLINE Doubles load_doubles(const float* at) {
  return _mm512_maskz_cvtps_pd(every, _mm256_loadu_ps(at));
}
EORANK_INLINE Sums load_codes(const u32* at) {
  return Sums(_mm512_maskz_cvtepu32_epi64(every, EORANK_AT(__m256i_u, *at)));
}
template <class Label>
EORANK_INLINE Ints load_labels(const Label* at) {
  if constexpr (sizeof(Label) > 1) return convert_labels(at);
  const __m128i bytes = EORANK_AT(__m128i_u, *at);
  return Ints(std::is_signed_v<Label> ? _mm512_maskz_cvtepi8_epi32(0xffff, bytes)
                                      : _mm512_maskz_cvtepu8_epi32(0xffff, bytes));
}
EORANK_INLINE unsigned at_least(Floats a, Floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_GE_OQ); }
EORANK_INLINE Floats multiply_add(Floats a, Floats b, Floats c) { return _mm512_fmadd_ps(a, b, c); }
EORANK_INLINE Doubles multiply_add(Doubles a, Doubles b, Doubles c) {
  return _mm512_fmadd_pd(a, b, c);
}
EORANK_INLINE Floats one_of_four(Floats repeating, Ints which) {
  return _mm512_maskz_permutevar_ps(0xffff, repeating, __m512i(which));
}
EORANK_INLINE Unsigneds compressed(Unsigneds v, unsigned marks) {
  return Unsigneds(
      _mm512_mask_compress_epi32(__m512i(v), static_cast<__mmask16>(marks), __m512i(v)));
}
EORANK_INLINE Floats higher_or(Floats a, Floats b) { return _mm512_maskz_max_ps(0xffff, a, b); }
EORANK_INLINE Floats lower_or(Floats a, Floats b) { return _mm512_maskz_min_ps(0xffff, a, b); }

EORANK_INLINE Sums add_where(Sums codes, size_t g, Sums sum, Sums terms) {
  const __mmask8 in_group = _mm512_cmpeq_epi64_mask(__m512i(codes), __m512i(Sums{} + g));
  return Sums(_mm512_mask_add_epi64(__m512i(sum), in_group, __m512i(sum), __m512i(terms)));
}

template <size_t size>
EORANK_INLINE Floats look_up(const float* table, const u32* codes) {
  if constexpr (size == 0) return look_up_each(table, codes);
  const __m512i code = _mm512_loadu_si512(codes);
  return _mm512_permutex2var_ps(load_floats(table), code, load_floats(table + 16));
}

}  // namespace

// These vectors win in long lists, in a top k and in a product. Full rankings of short lists keep
// to AVX2: they are mostly scalar work, which suffers where wide vectors lower the clock.
const Kernels& avx512_kernels() {
  static const Kernels kernels = widened(avx2_kernels, "avx512");
  return kernels;
}

}  // namespace eorank::detail
