// The kernels for 64-bit ARM processors.
#define EORANK_WIDTH 4
#define EORANK_REGISTERS 32
#define EORANK_QUICK_GREATEST true
#include <arm_neon.h>

#include "core/kernels/set.hpp"

namespace eorank::detail {
namespace {

EORANK_INLINE Ints narrowed(Longs a, Longs b) { return vuzp1q_s32(int32x4_t(a), int32x4_t(b)); }
EORANK_INLINE Floats as_floats(Doubles a, Doubles b) {
  return vcvt_high_f32_f64(vcvt_f32_f64(a), b);
}
EORANK_INLINE Doubles load_doubles(const float* at) { return vcvt_f64_f32(vld1_f32(at)); }
EORANK_INLINE CellPair add_first(CellPair a, CellPair b) { return CellPair{a[0] + b[0], a[1]}; }
EORANK_INLINE Floats load_quads(const float* const* rows, size_t i) {
  return load_floats(*rows + i);
}
EORANK_INLINE Sums load_codes(const u32* at) { return Sums(vmovl_u32(vld1_u32(at))); }
template <class Label>
EORANK_INLINE Ints load_labels(const Label* at) {
  return convert_labels(at);
}
EORANK_INLINE unsigned at_least(Floats a, Floats b) {
  return vaddvq_u32(vcgeq_f32(a, b) & uint32x4_t{1, 2, 4, 8});
}
EORANK_INLINE unsigned nonzero_bytes(const std::uint8_t* at) {
  const uint8x16_t bytes = vld1q_u8(at),
                   bits = vtstq_u8(bytes, bytes) & uint8x16_t(vdupq_n_u64(0x8040201008040201));
  return vaddv_u8(vget_low_u8(bits)) | unsigned{vaddv_u8(vget_high_u8(bits))} << 8;
}
EORANK_INLINE Floats higher_or(Floats a, Floats b) { return a > b ? a : b; }
EORANK_INLINE Floats lower_or(Floats a, Floats b) { return a < b ? a : b; }
template <class Place>
EORANK_INLINE Floats gather(const float* table, const Place* places) {
  return Floats{table[places[0]], table[places[1]], table[places[2]], table[places[3]]};
}
EORANK_INLINE Floats multiply_add(Floats a, Floats b, Floats c) { return vfmaq_f32(c, a, b); }
EORANK_INLINE Doubles multiply_add(Doubles a, Doubles b, Doubles c) { return vfmaq_f64(c, a, b); }
EORANK_INLINE Floats one_of_four(Floats repeating, Ints which) {
  return Floats(vqtbl1q_u8(uint8x16_t(repeating),
                           uint8x16_t(Unsigneds(which & 3) * 0x04040404 + 0x03020100)));
}
EORANK_INLINE Sums add_where(Sums codes, size_t g, Sums sum, Sums terms) {
  return sum + (terms & Sums(codes == g));
}

template <size_t size>
EORANK_INLINE Floats look_up(const float* table, const u32* codes) {
  const auto bytes = uint8x16_t(EORANK_AT(Unsigneds, *codes) * 0x04040404 + 0x03020100);
  const auto part = [=](size_t i) { return uint8x16_t(load_floats(table + 4 * i)); };
  if constexpr (size == 8) {
    return Floats(vqtbl2q_u8({{part(0), part(1)}}, bytes));
  } else if constexpr (size == 16) {
    return Floats(vqtbl4q_u8({{part(0), part(1), part(2), part(3)}}, bytes));
  } else {
    return look_up_each(table, codes);
  }
}

}  // namespace

const Kernels neon_kernels = make_set("neon");

}  // namespace eorank::detail
