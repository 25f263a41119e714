#include "lexicon/scale.h"

#include <string.h>

#include "base/maths.h"

/* The scale squared is these parts of the white noise's variance and of the signal's. A segment
 * then matches a term within 1.9 times the noise, or 0.28 of the signal's deviation. They were
 * searched for on planted vocabularies. */
static const float NOISE_PART = 0.33F;
static const float SHAPE_PART = 0.007F;

/* An anchored segment cannot slide until it fits another shape, so more can be allowed. Its slack
 * settles where half of the segments cost more than USUAL_BITS: a new term then has five times the
 * usual squared error. These were set by hand, on MIT-BIH's beats. */
static const float USUAL_BITS = 1.6F;
static const float SLACK_STEP = 0.04F;

/* One warp seldom fits unlike shapes in several channels, so more difference can be allowed. */
static const float MOST_CHANNEL_GAIN = 4.0F;

/* The slack settles where one segment in twenty is a birth. */
static const float SLACK_AT_BIRTH = 0.19F;
static const float SLACK_AT_REPEAT = -0.01F;
static const float MOST_SLACK = 1.0F;

/* White noise's deviation over its mean absolute second difference: sqrt(pi / 12). */
static const float DEVIATION_PER_BEND = 0.5117F;

/* A Gaussian error of one deviation costs 1 / (2 ln 2) bits. This is the root of that. */
static const float ROOT_BITS_PER_DEVIATION = 0.8493F;

void elx_scale_observe(elx_scale *scale, const float *values, uint32_t count, uint32_t channels) {
    const size_t step = channels;
    float reach = 0.0F;
    float sum = 0.0F;
    for (size_t i = 1; i < count; i++) {
        reach = elx_maxf(reach, fabsf(values[i * step] - values[0]));
        sum += values[i * step] - values[0];
    }
    if (reach < ELX_LEAST_SCALE) {
        return;
    }
    /* In units of `reach`, no square overflows or vanishes. */
    const float unit = 1.0F / reach;
    const float mean = sum / (float)count;
    float squares = 0.0F;
    float bends = 0.0F;
    for (size_t i = 0; i < count; i++) {
        const float deviation = (values[i * step] - values[0] - mean) * unit;
        squares += deviation * deviation;
    }
    for (size_t i = 2; i < count; i++) {
        const float middle = values[(i - 1) * step];
        bends += fabsf((values[i * step] - middle) - (middle - values[(i - 2) * step]));
    }
    const float noise = DEVIATION_PER_BEND * bends * unit / (float)count;
    const float shape_part = SHAPE_PART * elx_minf((float)channels, MOST_CHANNEL_GAIN);
    const float variance = NOISE_PART * noise * noise + shape_part * squares / (float)count;
    memmove(scale->recent + 1, scale->recent, (ELX_SCALE_WINDOWS - 1) * sizeof(float));
    scale->recent[0] = sqrtf(variance) * reach;
}

void elx_scale_adapt(elx_scale *scale, bool was_birth) {
    const float change = was_birth ? SLACK_AT_BIRTH : SLACK_AT_REPEAT;
    scale->slack = elx_clampf(scale->slack + change, 0.0F, MOST_SLACK);
}

void elx_scale_follow(elx_scale *scale, float cost) {
    const float change = cost > USUAL_BITS ? SLACK_STEP : -SLACK_STEP;
    scale->slack = elx_clampf(scale->slack + change, 0.0F, MOST_SLACK);
}

/* The upper quartile: a few spikes do not raise it, nor do pauses between patterns lower it. */
float elx_scale_value(const elx_scale *scale) {
    if (scale->fixed > 0.0F) {
        return scale->fixed;
    }
    float sorted[ELX_SCALE_WINDOWS] = {0};
    uint32_t count = 0;
    for (; count < ELX_SCALE_WINDOWS && scale->recent[count] > 0.0F; count++) {
        uint32_t place = count;
        for (; place > 0 && sorted[place - 1] < scale->recent[count]; place--) {
            sorted[place] = sorted[place - 1];
        }
        sorted[place] = scale->recent[count];
    }
    return sorted[count / 4] * elx_exp2f(elx_minf(scale->slack, MOST_SLACK));
}

float elx_scale_gain(const elx_scale *scale) {
    return ROOT_BITS_PER_DEVIATION / elx_maxf(elx_scale_value(scale), ELX_LEAST_SCALE);
}
