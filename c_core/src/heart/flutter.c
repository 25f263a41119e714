#include "heart/flutter.h"

#include "base/maths.h"

enum {
    STRIDE = 4, /* the test runs at 45 Hz, on the means of blocks of this many frames */
    /* The block that holds the newest frame is incomplete, and left out. */
    LENGTH = ELX_HISTORY_FRAMES / STRIDE - 1,
    SHORTEST_LAG = 3, /* blocks in half a period of 450 a minute... */
    LONGEST_LAG = 9   /* ...and of 150 */
};

/* The rest were set by hand. Of the 22 DS1 records of MIT-BIH, only 207 has flutter. */

enum {
    ONSET_VOTES = 6, /* an episode begins at this many, and ends at 0 */
    MAX_VOTES = 12,
    VETO_VOTES = 2 /* lost to a vetoed test; any other that fails loses one */
};
/* A sine wave's leakage is 0, and that of noise 0.7. */
static const float max_leakage = 0.5F;
/* The steepest slope over the mean one, which is 1.6 in a sine wave. */
static const float max_slope_crest_factor = 4.0F;
/* A mean swing below this share of a normal beat's amplitude is the ripple of asystole. */
static const float min_swing_share = 0.03F;

/* Writes the first lead's block means, less their mean, and returns their mean absolute value. */
static float decimate(const elx_history *history, float *wave) {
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
    return steepest > max_slope_crest_factor * total / LENGTH;
}

/* Whether the wave cancels itself half a period later: the filter of Kuo and Dillman (1978). */
static bool is_sinusoidal(const float *wave) {
    for (uint32_t lag = SHORTEST_LAG; lag <= LONGEST_LAG; lag++) {
        float leakage = 0.0F;
        float whole = 0.0F;
        for (uint32_t i = lag; i < LENGTH; i++) {
            leakage += fabsf(wave[i] + wave[i - lag]);
            whole += fabsf(wave[i]) + fabsf(wave[i - lag]);
        }
        if (leakage < max_leakage * whole) {
            return true;
        }
    }
    return false;
}

bool elx_flutter_test(elx_flutter *flutter, const elx_history *history, float normal_amplitude,
                      uint32_t now) {
    float wave[LENGTH];
    if (!flutter->vetoed && decimate(history, wave) > min_swing_share * normal_amplitude &&
        !has_complexes(wave) && is_sinusoidal(wave)) {
        flutter->onset = flutter->votes == 0 ? now : flutter->onset;
        flutter->votes += flutter->votes < MAX_VOTES;
    } else {
        flutter->votes -= elx_min_u32(flutter->votes, flutter->vetoed ? VETO_VOTES : 1);
    }
    const bool was_active = flutter->active;
    flutter->active = flutter->votes >= (was_active ? 1 : ONSET_VOTES);
    flutter->vetoed = false;
    flutter->tested = now;
    return flutter->active && !was_active;
}
