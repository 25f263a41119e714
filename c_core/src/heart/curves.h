/* The few curves that the heart's evidence is written in. */
#ifndef ELX_HEART_CURVES_H
#define ELX_HEART_CURVES_H

#include "base/maths.h"

static inline float elx_ln(float value) {
    const float ln_2 = 0.69314718F;
    return ln_2 * elx_log2f(value);
}

static inline float elx_exp(float value) {
    const float log2_e = 1.442695F;
    return elx_exp2f(log2_e * value);
}

/* A straight line between two points, held at 0 and 1 beyond them. */
static inline float elx_ramp(float value, float zero_at, float one_at) {
    return elx_clampf((value - zero_at) / (one_at - zero_at), 0.0F, 1.0F);
}

/* Whether `value` is within this share of `expected`. Never, if that is 0. */
static inline bool elx_is_near(float value, float expected, float share) {
    return fabsf(value - expected) < share * expected;
}

/* One step of an exponential average. */
static inline void elx_follow(float *average, float value, float rate) {
    *average += rate * (value - *average);
}

#endif
