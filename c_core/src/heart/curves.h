/* The few curves that the heart's evidence is written in. */
#ifndef ELX_HEART_CURVES_H
#define ELX_HEART_CURVES_H

#include "base/maths.h"

float elx_ln(float value);

float elx_exp(float value);

/* The log of a ratio of two sizes, held within e^4 either way. 0 over 0 is the most. */
float elx_log_ratio(float size, float reference);

/* A correlation on a scale that spreads out the close matches: 0 at none, and -4.6 at 1. */
float elx_misfit(float correlation);

/* The probability that has this log of its odds. */
float elx_probability(float evidence);

/* `value`, held between -`most` and `most`. */
float elx_within(float value, float most);

/* A straight line between two points, held at 0 and 1 beyond them. */
float elx_ramp(float value, float zero_at, float one_at);

float elx_mean(const float *values, uint32_t count);

/* Whether `value` is within this share of `expected`. Never, if that is 0. */
static inline bool elx_is_near(float value, float expected, float share) {
    return fabsf(value - expected) < share * expected;
}

/* One step of an exponential average. */
static inline void elx_follow(float *average, float value, float rate) {
    *average += rate * (value - *average);
}

#endif
