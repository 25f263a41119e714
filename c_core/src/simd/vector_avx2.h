/* The vector layer for AVX2. vector_portable.h says what each name does. */
#ifndef ELX_SIMD_VECTOR_AVX2_H
#define ELX_SIMD_VECTOR_AVX2_H

#include <immintrin.h>

#include "simd/targets.h"

#define ELX_TARGET ELX_COMPILE_FOR("avx2,fma")
#define LANES 8U

#include "simd/oct_avx.h"

typedef __m256 vec;

/* clang-format off */
ELX_VECTOR_INLINE vec v_load(const float *from) { return o_load(from); }
ELX_VECTOR_INLINE void v_store(float *to, vec a) { _mm256_storeu_ps(to, a); }
ELX_VECTOR_INLINE vec v_splat(float value) { return o_splat(value); }
ELX_VECTOR_INLINE vec v_add(vec a, vec b) { return o_add(a, b); }
ELX_VECTOR_INLINE vec v_sub(vec a, vec b) { return o_sub(a, b); }
ELX_VECTOR_INLINE vec v_mul(vec a, vec b) { return o_mul(a, b); }
ELX_VECTOR_INLINE vec v_fma(vec a, vec b, vec c) { return o_fma(a, b, c); }
ELX_VECTOR_INLINE vec v_fnma(vec a, vec b, vec c) { return _mm256_fnmadd_ps(a, b, c); }
ELX_VECTOR_INLINE __m256i bits_of(vec a) { return _mm256_castps_si256(a); }
ELX_VECTOR_INLINE float v_lowest_key(vec a) { return lowest_of_eight(bits_of(a)); }
/* clang-format on */

ELX_VECTOR_INLINE vec v_min_key(vec a, vec b) {
    return _mm256_castsi256_ps(_mm256_min_epi32(bits_of(a), bits_of(b)));
}

ELX_VECTOR_INLINE vec v_min_positive(vec a, vec b) {
    return _mm256_castsi256_ps(_mm256_min_epu32(bits_of(a), bits_of(b)));
}

ELX_VECTOR_INLINE bool v_any_same(vec a, vec b) {
    return _mm256_movemask_epi8(_mm256_cmpeq_epi32(bits_of(a), bits_of(b))) != 0;
}

ELX_VECTOR_INLINE vec v_shift(vec a, float *carry) {
    vec rotated = _mm256_permutevar8x32_ps(a, _mm256_setr_epi32(7, 0, 1, 2, 3, 4, 5, 6));
    vec shifted = _mm256_blend_ps(rotated, v_splat(*carry), 1);
    *carry = _mm_cvtss_f32(_mm256_castps256_ps128(rotated));
    return shifted;
}

#endif
