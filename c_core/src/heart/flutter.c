#include "heart/flutter.h"

#include "base/maths.h"

enum {
    STRIDE = 4,
    LENGTH =
        ELX_HISTORY_FRAMES / STRIDE - 1, /* the block that holds the newest frame is left out */
    SHORTEST_LAG = 3,                    /* half a period of 450 a minute... */
    LONGEST_LAG = 9,                     /* ...and of 150 */
    SURE_VOTES = 6,
    MOST_VOTES = 12
};

/* A sine wave leaks nothing, and noise 0.7. */
static const float most_leak = 0.5F;
/* The steepest slope over the mean one is 1.6 in a sine wave. */
static const float most_crest = 4.0F;
/* A mean swing below this share of a normal beat's size is the ripple of a silent heart. */
static const float least_swing = 0.03F;

/* Writes the history at a quarter of its rate, less its mean, and returns the mean swing. */
static float thin_out(const elx_history *history, float *wave) {
    uint32_t at = history->head / STRIDE * STRIDE;
    const size_t leads = history->leads;
    float total = 0.0F;
    for (uint32_t i = 0; i < LENGTH; i++) {
        at = at + STRIDE < ELX_HISTORY_FRAMES ? at + STRIDE : 0;
        const float *block = history->ring + at * leads;
        wave[i] = ((block[0] + block[leads]) + (block[2 * leads] + block[3 * leads])) / STRIDE;
        total += wave[i];
    }
    float swing = 0.0F;
    for (uint32_t i = 0; i < LENGTH; i++) {
        wave[i] -= total / LENGTH;
        swing += fabsf(wave[i]);
    }
    return swing / LENGTH;
}

/* Whether narrow complexes ride on the wave, as they do on a tremor or an atrial flutter. */
static bool has_complexes(const float *wave) {
    float total = 0.0F;
    float steepest = 0.0F;
    for (uint32_t i = 1; i < LENGTH; i++) {
        const float slope = fabsf(wave[i] - wave[i - 1]);
        total += slope;
        steepest = elx_maxf(slope, steepest);
    }
    return steepest > most_crest * total / LENGTH;
}

/* Whether the wave cancels itself half a period later: the filter of Kuo and Dillman (1978). */
static bool cancels(const float *wave) {
    for (uint32_t lag = SHORTEST_LAG; lag <= LONGEST_LAG; lag++) {
        float leak = 0.0F;
        float whole = 0.0F;
        for (uint32_t i = lag; i < LENGTH; i++) {
            leak += fabsf(wave[i] + wave[i - lag]);
            whole += fabsf(wave[i]) + fabsf(wave[i - lag]);
        }
        if (leak < most_leak * whole) {
            return true;
        }
    }
    return false;
}

bool elx_flutter_look(elx_flutter *flutter, const elx_history *history, float normal_size,
                      uint32_t now) {
    float wave[LENGTH];
    if (!flutter->vetoed && thin_out(history, wave) > least_swing * normal_size &&
        !has_complexes(wave) && cancels(wave)) {
        flutter->onset = flutter->votes == 0 ? now : flutter->onset;
        flutter->votes += flutter->votes < MOST_VOTES;
    } else {
        flutter->votes -= elx_min_u32(flutter->votes, flutter->vetoed ? 2 : 1);
    }
    const bool was_active = flutter->active;
    flutter->active = flutter->votes >= (was_active ? 1 : SURE_VOTES);
    flutter->vetoed = false;
    flutter->looked = now;
    return flutter->active && !was_active;
}
