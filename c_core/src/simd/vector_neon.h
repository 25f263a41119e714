/* The vector layer for NEON. vector_portable.h says what each name does. */
#ifndef ELX_SIMD_VECTOR_NEON_H
#define ELX_SIMD_VECTOR_NEON_H

#include <arm_neon.h>
#include <math.h>

#include "simd/targets.h"

#define ELX_TARGET
#define LANES 4U

typedef float32x4_t vec;
typedef struct {
    vec low, high;
} oct;

/* clang-format off */
ELX_VECTOR_INLINE vec v_load(const float *from) { return vld1q_f32(from); }
ELX_VECTOR_INLINE void v_store(float *to, vec a) { vst1q_f32(to, a); }
ELX_VECTOR_INLINE vec v_splat(float value) { return vdupq_n_f32(value); }
ELX_VECTOR_INLINE vec v_add(vec a, vec b) { return vaddq_f32(a, b); }
ELX_VECTOR_INLINE vec v_sub(vec a, vec b) { return vsubq_f32(a, b); }
ELX_VECTOR_INLINE vec v_mul(vec a, vec b) { return vmulq_f32(a, b); }
ELX_VECTOR_INLINE vec v_fma(vec a, vec b, vec c) { return vfmaq_f32(c, a, b); }
ELX_VECTOR_INLINE vec v_fnma(vec a, vec b, vec c) { return vfmsq_f32(c, a, b); }
ELX_VECTOR_INLINE float s_fma(float a, float b, float c) { return fmaf(a, b, c); }
ELX_VECTOR_INLINE int32x4_t bits_of(vec a) { return vreinterpretq_s32_f32(a); }
/* clang-format on */

ELX_VECTOR_INLINE vec v_min_key(vec a, vec b) {
    return vreinterpretq_f32_s32(vminq_s32(bits_of(a), bits_of(b)));
}

ELX_VECTOR_INLINE vec v_min_positive(vec a, vec b) {
    return vreinterpretq_f32_u32(vminq_u32(vreinterpretq_u32_f32(a), vreinterpretq_u32_f32(b)));
}

ELX_VECTOR_INLINE float v_lowest_key(vec a) {
    int32x2_t two = vmin_s32(vget_low_s32(bits_of(a)), vget_high_s32(bits_of(a)));
    return vget_lane_f32(vreinterpret_f32_s32(vpmin_s32(two, two)), 0);
}

ELX_VECTOR_INLINE bool v_any_same(vec a, vec b) {
    uint16x4_t same = vmovn_u32(vceqq_s32(bits_of(a), bits_of(b)));
    return vget_lane_u64(vreinterpret_u64_u16(same), 0) != 0;
}

ELX_VECTOR_INLINE vec v_shift(vec a, float *carry) {
    vec shifted = vextq_f32(v_splat(*carry), a, 3);
    *carry = vgetq_lane_f32(a, 3);
    return shifted;
}

#define BOTH_HALVES(operation)                                                                     \
    return (oct) {                                                                                 \
        operation(a.low, b.low), operation(a.high, b.high)                                         \
    }

/* clang-format off */
ELX_VECTOR_INLINE oct o_load(const float *from) { return (oct){v_load(from), v_load(from + 4)}; }
ELX_VECTOR_INLINE oct o_splat(float value) { return (oct){v_splat(value), v_splat(value)}; }
ELX_VECTOR_INLINE oct o_add(oct a, oct b) { BOTH_HALVES(v_add); }
ELX_VECTOR_INLINE oct o_sub(oct a, oct b) { BOTH_HALVES(v_sub); }
ELX_VECTOR_INLINE oct o_mul(oct a, oct b) { BOTH_HALVES(v_mul); }
/* clang-format on */

ELX_VECTOR_INLINE oct o_fma(oct a, oct b, oct c) {
    return (oct){v_fma(a.low, b.low, c.low), v_fma(a.high, b.high, c.high)};
}

ELX_VECTOR_INLINE float32x2_t add_to_pair(oct a) {
    vec four = v_add(a.low, a.high);
    return vpadd_f32(vget_low_f32(four), vget_high_f32(four));
}

ELX_VECTOR_INLINE float o_sum(oct a) {
    float32x2_t two = add_to_pair(a);
    return vget_lane_f32(vpadd_f32(two, two), 0);
}

ELX_VECTOR_INLINE void o_sum4(const oct a[4], float sums[4]) {
    vst1_f32(sums, vpadd_f32(add_to_pair(a[0]), add_to_pair(a[1])));
    vst1_f32(sums + 2, vpadd_f32(add_to_pair(a[2]), add_to_pair(a[3])));
}

#endif
