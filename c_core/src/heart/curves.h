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

/* The log of a ratio of two sizes, held within e^4 either way. 0 over 0 is the most. */
static inline float elx_log_ratio(float size, float reference) {
    const float most = 54.6F;
    return elx_ln(elx_clampf(size / reference, 1.0F / most, most));
}

/* A correlation on a scale that spreads out the close matches: 0 at none, and -4.6 at 1. */
static inline float elx_misfit(float correlation) {
    const float least = 0.01F;
    return elx_ln(1.0F + least - correlation);
}

/* The probability that has this log of its odds. */
static inline float elx_probability(float evidence) {
    return 1.0F / (1.0F + elx_exp(-evidence));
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
