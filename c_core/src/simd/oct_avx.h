/* The part of the vector layer that AVX2 and AVX-512 share. */
#ifndef ELX_SIMD_OCT_AVX_H
#define ELX_SIMD_OCT_AVX_H

typedef __m256 oct;

/* clang-format off */
ELX_VECTOR_INLINE oct o_load(const float *from) { return _mm256_loadu_ps(from); }
ELX_VECTOR_INLINE oct o_splat(float value) { return _mm256_set1_ps(value); }
ELX_VECTOR_INLINE oct o_add(oct a, oct b) { return _mm256_add_ps(a, b); }
ELX_VECTOR_INLINE oct o_sub(oct a, oct b) { return _mm256_sub_ps(a, b); }
ELX_VECTOR_INLINE oct o_mul(oct a, oct b) { return _mm256_mul_ps(a, b); }
ELX_VECTOR_INLINE oct o_fma(oct a, oct b, oct c) { return _mm256_fmadd_ps(a, b, c); }
/* clang-format on */

ELX_VECTOR_INLINE float s_fma(float a, float b, float c) {
#if defined(__GNUC__)
    return __builtin_fmaf(a, b, c);
#else
    return _mm_cvtss_f32(_mm_fmadd_ss(_mm_set_ss(a), _mm_set_ss(b), _mm_set_ss(c)));
#endif
}

ELX_VECTOR_INLINE __m128 add_halves(oct a) {
    return _mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));
}

ELX_VECTOR_INLINE __m128 add_pairs(__m128 a, __m128 b) {
    return _mm_add_ps(_mm_shuffle_ps(a, b, 0x88), _mm_shuffle_ps(a, b, 0xDD));
}

ELX_VECTOR_INLINE float o_sum(oct a) {
    __m128 four = add_halves(a);
    __m128 two = _mm_add_ps(four, _mm_movehdup_ps(four));
    return _mm_cvtss_f32(_mm_add_ss(two, _mm_movehl_ps(two, two)));
}

ELX_VECTOR_INLINE void o_sum4(const oct a[4], float sums[4]) {
    _mm_storeu_ps(sums, add_pairs(add_pairs(add_halves(a[0]), add_halves(a[1])),
                                  add_pairs(add_halves(a[2]), add_halves(a[3]))));
}

ELX_VECTOR_INLINE float lowest_of_eight(__m256i a) {
    __m128i low = _mm_min_epi32(_mm256_castsi256_si128(a), _mm256_extracti128_si256(a, 1));
    low = _mm_min_epi32(low, _mm_shuffle_epi32(low, 0x4E));
    return _mm_cvtss_f32(_mm_castsi128_ps(_mm_min_epi32(low, _mm_shuffle_epi32(low, 0xB1))));
}

#endif
