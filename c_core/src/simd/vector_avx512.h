/* The vector layer for AVX-512F. vector_portable.h says what each name does. */
#ifndef ELX_SIMD_VECTOR_AVX512_H
#define ELX_SIMD_VECTOR_AVX512_H

#include "simd/targets.h"

/* A test defines ELX_TARGET itself, to run this layer on emulated intrinsics. */
#ifndef ELX_TARGET
#include <immintrin.h>
#define ELX_TARGET ELX_COMPILE_FOR("avx512f,avx2,fma")
#endif
#define LANES 16U

#include "simd/oct_avx.h"

typedef __m512 vec;

/* clang-format off */
ELX_VECTOR_INLINE vec v_load(const float *from) { return _mm512_loadu_ps(from); }
ELX_VECTOR_INLINE void v_store(float *to, vec a) { _mm512_storeu_ps(to, a); }
ELX_VECTOR_INLINE vec v_splat(float value) { return _mm512_set1_ps(value); }
ELX_VECTOR_INLINE vec v_add(vec a, vec b) { return _mm512_add_ps(a, b); }
ELX_VECTOR_INLINE vec v_sub(vec a, vec b) { return _mm512_sub_ps(a, b); }
ELX_VECTOR_INLINE vec v_mul(vec a, vec b) { return _mm512_mul_ps(a, b); }
ELX_VECTOR_INLINE vec v_fma(vec a, vec b, vec c) { return _mm512_fmadd_ps(a, b, c); }
ELX_VECTOR_INLINE vec v_fnma(vec a, vec b, vec c) { return _mm512_fnmadd_ps(a, b, c); }
ELX_VECTOR_INLINE __m512i bits_of(vec a) { return _mm512_castps_si512(a); }
/* clang-format on */

ELX_VECTOR_INLINE vec v_min_key(vec a, vec b) {
    return _mm512_castsi512_ps(_mm512_min_epi32(bits_of(a), bits_of(b)));
}

ELX_VECTOR_INLINE vec v_min_positive(vec a, vec b) {
    return _mm512_castsi512_ps(_mm512_min_epu32(bits_of(a), bits_of(b)));
}

ELX_VECTOR_INLINE float v_lowest_key(vec a) {
    return lowest_of_eight(_mm256_min_epi32(_mm512_castsi512_si256(bits_of(a)),
                                            _mm512_extracti64x4_epi64(bits_of(a), 1)));
}

ELX_VECTOR_INLINE bool v_any_same(vec a, vec b) {
    return _mm512_cmpeq_epi32_mask(bits_of(a), bits_of(b)) != 0;
}

ELX_VECTOR_INLINE vec v_shift(vec a, float *carry) {
    __m512i from = _mm512_set_epi32(14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0, 15);
    vec rotated = _mm512_permutexvar_ps(from, a);
    vec shifted = _mm512_mask_blend_ps(1, rotated, v_splat(*carry));
    *carry = _mm_cvtss_f32(_mm512_castps512_ps128(rotated));
    return shifted;
}

#endif
