/* The vector layer in plain C, and the definition of what the other layers must do. A kernel is
 * written once over these names, and compiled once for each layer.
 *
 * A `vec` has LANES floats. An `oct` has eight on every layer: a long sum is kept as eight partial
 * sums and added up in one fixed order, so that its rounding does not depend on the layer.
 * Pointers need no alignment. */
#ifndef ELX_SIMD_VECTOR_PORTABLE_H
#define ELX_SIMD_VECTOR_PORTABLE_H

#include <math.h>
#include <string.h>

#include "simd/targets.h"

#define ELX_TARGET
#define LANES 1U

typedef float vec;
typedef struct {
    float lane[8];
} oct;

/* clang-format off */
ELX_VECTOR_INLINE vec v_load(const float *from) { return *from; }
ELX_VECTOR_INLINE void v_store(float *to, vec a) { *to = a; }
ELX_VECTOR_INLINE vec v_splat(float value) { return value; }
ELX_VECTOR_INLINE vec v_add(vec a, vec b) { return a + b; }
ELX_VECTOR_INLINE vec v_sub(vec a, vec b) { return a - b; }
ELX_VECTOR_INLINE vec v_mul(vec a, vec b) { return a * b; }

/* a * b + c, rounded once. Without the instruction fmaf() is many times slower, so there it is
 * rounded twice, and results differ from the other layers' in the last bits. */
#if defined(__FP_FAST_FMAF) || defined(__ARM_FEATURE_FMA) || defined(__FMA__) || defined(ELX_FUSE)
ELX_VECTOR_INLINE vec v_fma(vec a, vec b, vec c) { return fmaf(a, b, c); }
#else
ELX_VECTOR_INLINE vec v_fma(vec a, vec b, vec c) { return a * b + c; }
#endif

/* v_fma() of single floats. */
ELX_VECTOR_INLINE float s_fma(float a, float b, float c) { return v_fma(a, b, c); }

/* c - a * b */
ELX_VECTOR_INLINE vec v_fnma(vec a, vec b, vec c) { return v_fma(-a, b, c); }
/* clang-format on */

ELX_VECTOR_INLINE int32_t bits_of(float value) {
    int32_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* The lesser by bit pattern: the minimum, unless both are negative. Many processors compare
 * integers in units that the multiplications leave idle. */
ELX_VECTOR_INLINE vec v_min_key(vec a, vec b) {
    return bits_of(b) < bits_of(a) ? b : a;
}

/* The minimum of positive values, where NaN of either sign loses. */
ELX_VECTOR_INLINE vec v_min_positive(vec a, vec b) {
    return (uint32_t)bits_of(b) < (uint32_t)bits_of(a) ? b : a;
}

/* v_min_key() across the lanes. */
ELX_VECTOR_INLINE float v_lowest_key(vec a) {
    return a;
}

/* Whether any lane has the same bits in both. */
ELX_VECTOR_INLINE bool v_any_same(vec a, vec b) {
    return bits_of(a) == bits_of(b);
}

/* Moves every lane up by one. `*carry` enters the first lane, and receives the last. */
ELX_VECTOR_INLINE vec v_shift(vec a, float *carry) {
    vec shifted = *carry;
    *carry = a;
    return shifted;
}

#define EACH_LANE(expression)                                                                      \
    oct result;                                                                                    \
    ELX_UNROLL for (int i = 0; i < 8; i++) {                                                       \
        result.lane[i] = (expression);                                                             \
    }                                                                                              \
    return result

/* clang-format off */
ELX_VECTOR_INLINE oct o_load(const float *from) { EACH_LANE(from[i]); }
ELX_VECTOR_INLINE oct o_splat(float value) { EACH_LANE(value); }
ELX_VECTOR_INLINE oct o_add(oct a, oct b) { EACH_LANE(a.lane[i] + b.lane[i]); }
ELX_VECTOR_INLINE oct o_sub(oct a, oct b) { EACH_LANE(a.lane[i] - b.lane[i]); }
ELX_VECTOR_INLINE oct o_mul(oct a, oct b) { EACH_LANE(a.lane[i] * b.lane[i]); }
ELX_VECTOR_INLINE oct o_fma(oct a, oct b, oct c) {
    EACH_LANE(v_fma(a.lane[i], b.lane[i], c.lane[i]));
}
/* clang-format on */

ELX_VECTOR_INLINE float o_sum(oct a) {
    const float *x = a.lane;
    return ((x[0] + x[4]) + (x[1] + x[5])) + ((x[2] + x[6]) + (x[3] + x[7]));
}

/* o_sum() of four at once. */
ELX_VECTOR_INLINE void o_sum4(const oct a[4], float sums[4]) {
    ELX_UNROLL for (int i = 0; i < 4; i++) {
        sums[i] = o_sum(a[i]);
    }
}

#endif
