#include "heart/qrs.h"

#include "heart/curves.h"

/* These only say where and how a cue is measured, and were set by hand. Its worth is fitted. */

enum {
    TAPS = 16,                                    /* of the matched filter: 0.18 s */
    LAGS = 21,                                    /* frames over which it is slid */
    SPAN = ELX_SHAPE_STRIDE * (TAPS + 1) + LAGS,  /* frames that it meets */
    TERM_FROM = ELX_SHAPE_ONSET - (TAPS + 1) / 2, /* where its taps begin in a term */
    SMOOTHING = 4,                                /* frames in a mean, as in a shape */
    /* A period is sought in blocks of frames. */
    BLOCK = 3,
    RECENT_BLOCKS = 30,   /* the half second that is to be found again */
    SHORTEST_PERIOD = 12, /* 300 a minute */
    LONGEST_PERIOD = 40,  /* 90 a minute */
    BLOCKS = RECENT_BLOCKS + LONGEST_PERIOD,
    PERIOD_LEAD = 30 /* frames by which that half second reaches past the peak */
};

/* Signals are divided by the peak's height and held within this, so that no square overflows. */
static const float largest = 1e6F;
static const float least_energy = 1e-12F;
/* A wave repeats at twice its period too. This much correlation a block favours the first. */
static const float period_cost = 0.004F;
/* A T wave may follow its complex by the first of these, and is likely to by the second. */
static const float t_wave_s[] = {0.55F, 0.3F};

/* Turns `count` values into their first differences across `stride`, and writes the second. */
static void differentiate(float *slope, float *bend, size_t count, size_t stride) {
    for (size_t i = 0; i + 2 * stride < count; i++) {
        const float *at = slope + i;
        bend[i] = at[0] - 2.0F * at[stride] + at[2 * stride];
        slope[i] = at[2 * stride] - at[0];
    }
}

static float smooth(const float *raw, float scale) {
    return elx_within((raw[0] + raw[1] + raw[2] + raw[3]) / scale, largest);
}

static float dot(const float *taps, const float *signal) {
    float sum = 0.0F;
    const size_t step = ELX_SHAPE_STRIDE;
    /* In fours: the loop's own cost would put this step over the firmware's budget. */
    for (size_t i = 0; i < TAPS; i += 4) {
        const float *at = signal + i * step;
        sum += taps[i] * at[0];
        sum += taps[i + 1] * at[step];
        sum += taps[i + 2] * at[2 * step];
        sum += taps[i + 3] * at[3 * step];
    }
    return sum;
}

static float norm(const float *signal) {
    float sum = 0.0F;
    for (size_t i = 0; i < TAPS; i++) {
        sum += signal[i * ELX_SHAPE_STRIDE] * signal[i * ELX_SHAPE_STRIDE];
    }
    return sqrtf(sum + least_energy);
}

static float correlation(const float *taps, const float *signal) {
    float energy = least_energy;
    for (size_t i = 0; i < TAPS; i++) {
        energy += taps[i] * taps[i];
    }
    return dot(taps, signal) / (sqrtf(energy) * norm(signal));
}

/* Slides a term along one lead, and adds its share of what it finds to `qrs`.
 * The second difference leads, since electrode motion has the least of its power there. */
static void match_lead(const elx_heart *heart, uint32_t slot, uint32_t lead, const elx_peak *peak,
                       elx_qrs *qrs) {
    const uint32_t age = (uint32_t)heart->frames - 1 - peak->time;
    const float share = heart->envelope.lead[lead].share;
    const float height = peak->height / heart->envelope.lead[lead].gain;
    float slope[SPAN + SMOOTHING - 1];
    float bend[SPAN];
    float slope_taps[TAPS + 2] = {0.0F};
    float bend_taps[TAPS] = {0.0F};
    elx_history_read(&heart->history, lead, age + (SPAN + SMOOTHING - 1) / 2, SPAN + SMOOTHING - 1,
                     slope);
    for (size_t i = 0; i < SPAN; i++) {
        slope[i] = smooth(slope + i, height);
    }
    differentiate(slope, bend, SPAN, ELX_SHAPE_STRIDE);
    if (elx_vocabulary_count(heart->terms.vocabulary) > 0) {
        const elx_vocabulary_term term = elx_vocabulary_describe(heart->terms.vocabulary, slot);
        for (size_t i = 0; i < TAPS + 2; i++) {
            slope_taps[i] =
                term.values[((TERM_FROM + i) * heart->config.leads + lead) * term.value_step];
        }
        differentiate(slope_taps, bend_taps, TAPS + 2, 1);
    }
    size_t best = LAGS / 2;
    float most = 0.0F;
    for (size_t lag = 0; lag < LAGS; lag++) {
        const float product = dot(bend_taps, bend + lag);
        best = product > most ? lag : best;
        most = elx_maxf(product, most);
    }
    qrs->bend_match += share * correlation(bend_taps, bend + best);
    qrs->slope_match += share * correlation(slope_taps, slope + best);
    qrs->log_bend += share * elx_log_ratio(norm(bend + best), 1.0F);
    qrs->log_slope += share * elx_log_ratio(norm(slope + best), 1.0F);
}

elx_qrs elx_match_term(const elx_heart *heart, uint32_t slot, const elx_peak *peak) {
    elx_qrs qrs = {0};
    for (uint32_t c = 0; c < heart->config.leads; c++) {
        match_lead(heart, slot, c, peak, &qrs);
    }
    return qrs;
}

static uint32_t clearest_lead(const elx_heart *heart) {
    return heart->envelope.lead[0].share < 0.5F;
}

/* A ventricular tachycardia has the floor of noise and matches no normal beat, but it repeats.
 * Slopes are taken by their roots, so that the whole cycle counts and not just its complex. */
void elx_find_period(const elx_heart *heart, uint32_t age, elx_peak *peak) {
    float slopes[BLOCKS + 1];            /* the newest first, from 1 on */
    float energies[BLOCKS + 1] = {0.0F}; /* of all the slopes up to each */
    float later = 0.0F;
    age = age > PERIOD_LEAD ? age - PERIOD_LEAD : 0;
    const uint32_t lead = clearest_lead(heart);
    float raw[SMOOTHING];
    elx_history_read(&heart->history, lead, age, 1, raw);
    for (uint32_t i = 0; i <= BLOCKS; i++) {
        raw[BLOCK] = raw[0]; /* Neighbouring means share a frame. */
        elx_history_read(&heart->history, lead, age + BLOCK * (i + 1), BLOCK, raw);
        const float level = smooth(raw, peak->height);
        const float root = sqrtf(fabsf(later - level));
        slopes[i] = later < level ? -root : root;
        energies[i] = i > 0 ? energies[i - 1] + root * root : 0.0F;
        later = level;
    }
    float best = 0.0F;
    peak->period_match = 0.0F;
    peak->period_s = INFINITY;
    for (uint32_t period = SHORTEST_PERIOD; period <= LONGEST_PERIOD; period++) {
        float product = 0.0F;
        const float *earlier = slopes + period;
        for (size_t i = 1; i <= RECENT_BLOCKS; i += 2) { /* in pairs, to halve the loop's cost */
            product += slopes[i] * earlier[i];
            product += slopes[i + 1] * earlier[i + 1];
        }
        const float energy = energies[RECENT_BLOCKS] +
                             (energies[RECENT_BLOCKS + period] - energies[period]) + least_energy;
        const float match = elx_minf(2.0F * product / energy, 1.0F);
        if (match - period_cost * (float)period > best) {
            best = match - period_cost * (float)period;
            peak->period_match = match;
            peak->period_s = (float)(period * BLOCK) / ELX_HEART_ECG_RATE_HZ;
        }
    }
}

void elx_weigh_peak(const elx_heart *heart, uint32_t age, elx_peak *peak) {
    const elx_picker *picker = &heart->picker;
    const uint32_t clearest = clearest_lead(heart);
    elx_qrs *qrs = &peak->qrs;
    *qrs = elx_match_term(heart, heart->terms.normal, peak);

    const float unrest = elx_history_unrest(&heart->history, clearest, age);
    qrs->log_over_unrest =
        elx_log_ratio(peak->height, unrest * heart->envelope.lead[clearest].gain);

    float tallest = peak->height;
    float under_parent = 0.0F;
    for (const elx_peak *other = picker->queue; other < peak; other++) {
        const float apart_s = (float)(peak->time - other->time) / picker->rate_hz;
        const float steeper =
            elx_log_ratio(other->height * other->sharpness, peak->height * peak->sharpness);
        under_parent =
            elx_maxf(elx_ramp(apart_s, t_wave_s[0], t_wave_s[1]) * steeper, under_parent);
        tallest = elx_maxf(other->height, tallest);
    }
    const float level = picker->signal_level > 0.0F ? picker->signal_level : tallest;
    const float usual_hz =
        picker->confirmed_sharpness > 0.0F ? picker->confirmed_sharpness : peak->sharpness;
    const float cues[ELX_PEAK_CUES] = {
        [ELX_PEAK_HEIGHT] = elx_log_ratio(peak->height, level),
        [ELX_PEAK_OVER_FLOOR] = elx_log_ratio(peak->height, peak->noise_floor),
        [ELX_PEAK_RECENT_CLUTTER] = heart->recent.clutter,
        [ELX_PEAK_OVER_UNREST] = qrs->log_over_unrest,
        [ELX_PEAK_UNDER_PARENT] = under_parent,
        [ELX_PEAK_SHARPNESS] = elx_log_ratio(peak->sharpness, 1.0F),
        [ELX_PEAK_SHARPER] = elx_log_ratio(peak->sharpness, usual_hz),
        [ELX_PEAK_BEND] = qrs->log_bend,
        [ELX_PEAK_SLOPE] = qrs->log_slope,
        [ELX_PEAK_BEND_MISFIT] = elx_misfit(qrs->bend_match),
        [ELX_PEAK_SLOPE_MISFIT] = elx_misfit(qrs->slope_match),
        [ELX_PEAK_PERIOD_MISFIT] = elx_misfit(peak->period_match),
        [ELX_PEAK_USUAL_MISFIT] = heart->recent.usual_misfit};
    qrs->evidence = elx_peak_odds(cues);
}
