/* Elementary functions made of float32 adds and multiplies. C libraries round theirs differently;
 * these give the same bits on a laptop and a microcontroller. */
#ifndef ELX_BASE_MATHS_H
#define ELX_BASE_MATHS_H

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/soft_float.h"
#include "edgelex/base.h"

#define ELX_PI 3.14159265F

/* The largest sample whose square can still be summed over any window in float32. */
#define ELX_MAX_SAMPLE 1e15F

static inline bool elx_is_finite(float value) {
    return fabsf(value) <= FLT_MAX;
}

static inline bool elx_is_sample(float value) {
    return fabsf(value) <= ELX_MAX_SAMPLE;
}

/* False for NaN. */
static inline bool elx_in_range(float value, float low, float high) {
    return value >= low && value <= high;
}

/* These return `b` when either is NaN. */
static inline float elx_minf(float a, float b) {
    return a < b ? a : b;
}

static inline float elx_maxf(float a, float b) {
    return a > b ? a : b;
}

/* NaN becomes `high`. */
static inline float elx_clampf(float value, float low, float high) {
    return elx_maxf(elx_minf(value, high), low);
}

/* The upper half of a finite float, rounded, and the float that such a half stands for. */
static inline uint16_t elx_half_of(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return (uint16_t)((bits + 0x8000U) >> 16);
}

static inline float elx_whole_of(uint16_t half) {
    const uint32_t bits = (uint32_t)half << 16;
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* The number of the lowest bit that is set. There is one. */
static inline uint32_t elx_lowest_bit(uint32_t bits) {
#if defined(__GNUC__) || defined(__clang__)
    return (uint32_t)__builtin_ctz(bits);
#else
    uint32_t number = 0;
    while (!(bits >> number & 1U)) {
        number++;
    }
    return number;
#endif
}

static inline uint32_t elx_min_u32(uint32_t a, uint32_t b) {
    return a < b ? a : b;
}

static inline uint32_t elx_max_u32(uint32_t a, uint32_t b) {
    return a > b ? a : b;
}

/* Within 1e-6 plus rounding. The argument is first clamped to the positive normal floats. */
float elx_log2f(float value);

/* Within 1e-6 of the result. The argument is first clamped to -126..127. */
float elx_exp2f(float exponent);

/* sin(2 pi turns) within 1e-6, for |turns| below 1e6. */
float elx_sin_turns(float turns);

/* tan(2 pi turns), for `turns` in [0, 0.25). */
float elx_tan_turns(float turns);

#endif
