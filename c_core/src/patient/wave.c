#include "patient/wave.h"

#include <string.h>

#include "edgelex/internal/heart.h"
#include "heart/curves.h"

/* The size and the square of the swing, of its slope and of the ripple within a point. */
enum { SWING, SWING_SQUARED, SLOPE, SLOPE_SQUARED, RIPPLE, RIPPLE_SQUARED, LEVEL };
/* Lags from the shortest on: those in which a half period is sought, and the first of a whole. */
enum {
    HALF_PERIOD_LAGS = 8,
    FIRST_PERIOD_LAG = 4,
    LAGS = ELX_WAVE_LONGEST_LAG - ELX_WAVE_SHORTEST_LAG + 1
};
enum { RUN_OUTPUT, FIBRILLATION_OUTPUT };

#define POINTS_A_SECOND ((float)ELX_HEART_ECG_RATE_HZ / ELX_WAVE_STRIDE)
#define LOOKS_A_SECOND (POINTS_A_SECOND / ELX_WAVE_LOOK_POINTS)

/* Time constants. The trend takes out what is under 1 Hz. A run of five beats fills the window. */
static const float trend_s = 0.16F;
static const float window_s = 0.8F;
static const float recent_s = 3.0F;
static const float unrest_s = 8.0F;
static const float usual_s = 40.0F;

/* Keeps every mean a normal number, and every ratio defined, on a flat line. */
static const float least_size = 1e-18F;
/* Beyond these a cue says no more, and the network has seen nothing like it. */
static const float most_log = 4.0F;
static const float most_change = 3.0F;
static const float most_unrest = 1.5F;
/* A swing 55 times larger or smaller than the usual one is another signal: a lead came on or off.
 */
static const float new_signal_log = 4.0F;

/* The window must fill before a look counts. */
enum { SETTLING_LOOKS = 10, MOST_LOOKS = 1 << 20 };
/* A look counts for fibrillation above this evidence, which is low since many must agree. It was
 * chosen on left-out records, as the highest at which every episode was alarmed within 10 s. */
static const float least_evidence = -1.7F;
/* A look adds at most 1 to the sum, so fibrillation takes 2.4 s to be certain. One against it takes
 * off more, and from the cap it takes 1.5 s of those to end it. */
static const float most_against = -2.0F;
static const float certain_sum = 12.0F;
static const float most_sum = 26.0F;
/* The history holds evidence in eighths, up to odds of 400 to 1. */
static const float history_steps = 8.0F;
static const float most_history = 48.0F;

static void follow_size(float *means, float value) {
    const float size = fabsf(value) + least_size;
    elx_follow(&means[0], size, 1.0F / (window_s * POINTS_A_SECOND));
    elx_follow(&means[1], size * size, 1.0F / (window_s * POINTS_A_SECOND));
}

static void add_point(elx_wave *wave, float point) {
    const float rate = 1.0F / (window_s * POINTS_A_SECOND);
    elx_follow(&wave->trend, point + least_size, 1.0F / (trend_s * POINTS_A_SECOND));
    const float swing = point - wave->trend;
    follow_size(&wave->means[SWING], swing);
    follow_size(&wave->means[SLOPE], point - wave->last_point);
    follow_size(&wave->means[RIPPLE], wave->ripple);
    elx_follow(&wave->means[LEVEL], fabsf(point) + least_size, rate);
    wave->last_point = point;

    /* The root keeps one tall wave from ruling the correlation. */
    const float size = sqrtf(fabsf(swing) + least_size);
    const float root = swing < 0.0F ? -size : size;
    for (uint32_t i = 0; i < LAGS; i++) {
        elx_follow(&wave->products[i], root * wave->past[i + ELX_WAVE_SHORTEST_LAG - 1], rate);
    }
    memmove(wave->past + 1, wave->past, sizeof wave->past - sizeof *wave->past);
    wave->past[0] = root;
}

bool elx_wave_push(elx_wave *wave, float frame) {
    frame = elx_is_finite(frame) ? frame : wave->last_frame;
    wave->sum += frame;
    wave->ripple += fabsf(frame - wave->last_frame);
    wave->last_frame = frame;
    if (++wave->frames == ELX_WAVE_STRIDE) {
        add_point(wave, wave->sum / ELX_WAVE_STRIDE);
        wave->sum = wave->ripple = 0.0F;
        wave->frames = 0;
        wave->points++;
    }
    return wave->points >= ELX_WAVE_LOOK_POINTS;
}

static float log_ratio(float above, float below) {
    return elx_clampf(elx_ln(above / below), -most_log, most_log);
}

/* 1 for a square wave, 0.81 for a sine, and little for spikes on a baseline. */
static float fullness(const float *means) {
    return means[0] * means[0] / means[1];
}

static void find_traits(const elx_wave *wave, float *traits) {
    const float *means = wave->means;
    const float *products = wave->products;
    uint32_t period = FIRST_PERIOD_LAG;
    uint32_t half_period = 0;
    for (uint32_t i = 0; i < LAGS; i++) {
        period = i > FIRST_PERIOD_LAG && products[i] > products[period] ? i : period;
        half_period = i < HALF_PERIOD_LAGS && products[i] < products[half_period] ? i : half_period;
    }
    traits[0] = elx_ln(means[SWING]);
    traits[1] = log_ratio(means[SLOPE], means[SWING]);
    traits[2] = log_ratio(means[RIPPLE], means[SLOPE]);
    traits[3] = fullness(&means[SWING]);
    traits[4] = fullness(&means[SLOPE]);
    traits[5] = fullness(&means[RIPPLE]);
    traits[6] = log_ratio(means[SWING], means[LEVEL]);
    traits[7] = elx_clampf(products[period] / means[SWING], -1.0F, 1.0F);
    traits[8] = elx_clampf(products[half_period] / means[SWING], -1.0F, 1.0F);
    traits[9] = elx_ln((float)(period + ELX_WAVE_SHORTEST_LAG));
    traits[10] = elx_ln((float)(half_period + ELX_WAVE_SHORTEST_LAG));
}

/* A plain mean at first, so that the start leaves no trace. */
static float rate_of(const elx_wave *wave, float length_s) {
    return 1.0F / elx_minf((float)wave->looks, length_s * LOOKS_A_SECOND);
}

void elx_wave_describe(elx_wave *wave, float *cues) {
    float traits[ELX_WAVE_TRAITS];
    find_traits(wave, traits);
    wave->points -= ELX_WAVE_LOOK_POINTS;
    const bool is_new_signal = fabsf(traits[0] - wave->usual[0]) > new_signal_log;
    wave->looks = is_new_signal ? 1 : elx_min_u32(wave->looks + 1, MOST_LOOKS);
    for (uint32_t i = 1; i < ELX_WAVE_TRAITS; i++) {
        *cues++ = traits[i];
    }
    for (uint32_t i = 0; i < ELX_WAVE_USUAL_TRAITS; i++) {
        elx_follow(&wave->usual[i], traits[i], rate_of(wave, usual_s));
        *cues++ = elx_clampf(traits[i] - wave->usual[i], -most_change, most_change);
    }
    for (uint32_t i = 0; i < ELX_WAVE_RECENT_TRAITS; i++) {
        elx_follow(&wave->recent[i], traits[i], rate_of(wave, recent_s));
        cues[i] = wave->recent[i];
    }
    /* The size itself depends on the gain, so only its changes are cues. */
    cues[0] = elx_clampf(traits[0] - wave->recent[0], -most_change, most_change);
    elx_follow(&wave->unrest, fabsf(cues[0]), rate_of(wave, unrest_s));
    cues[ELX_WAVE_RECENT_TRAITS] = elx_minf(wave->unrest, most_unrest);
}

void elx_wave_look(elx_wave *wave) {
    static const elx_network network = {elx_wave_weights, ELX_WAVE_CUES, ELX_WAVE_UNITS,
                                        ELX_WAVE_OUTPUTS};
    float cues[ELX_WAVE_CUES];
    float evidence[ELX_WAVE_OUTPUTS] = {-INFINITY, -INFINITY};
    elx_wave_describe(wave, cues);
    if (wave->looks > SETTLING_LOOKS) {
        elx_network_run(&network, cues, evidence);
    }
    int8_t highest =
        (int8_t)elx_clampf(evidence[RUN_OUTPUT] * history_steps, -most_history, most_history);
    memmove(wave->run_history + 1, wave->run_history, ELX_WAVE_HELD_LOOKS - 1);
    wave->run_history[0] = highest;
    for (uint32_t i = 1; i < elx_min_u32(wave->looks, ELX_WAVE_HELD_LOOKS); i++) {
        if (wave->run_history[i] > highest) {
            highest = wave->run_history[i];
        }
    }
    wave->run_evidence = (float)highest / history_steps;

    const float step =
        elx_clampf(evidence[FIBRILLATION_OUTPUT] - least_evidence, most_against, 1.0F);
    wave->fibrillation = elx_clampf(wave->fibrillation + step, 0.0F, most_sum);
    wave->onset_looks =
        wave->fibrillation > 0.0F ? elx_min_u32(wave->onset_looks + 1, MOST_LOOKS) : 0;
}

float elx_wave_baseline(const elx_wave *wave) {
    const float log2_e = 1.442695F;
    return fabsf(wave->trend) * elx_exp2f(-log2_e * wave->usual[0]);
}

void elx_wave_disprove(elx_wave *wave) {
    wave->fibrillation = elx_minf(wave->fibrillation, 1.0F);
}

bool elx_wave_may_fibrillate(const elx_wave *wave) {
    return wave->fibrillation >= certain_sum / 3.0F;
}

bool elx_wave_fibrillates(const elx_wave *wave) {
    return wave->fibrillation >= certain_sum;
}
