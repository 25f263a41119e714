#include "heart/shape.h"

#include "heart/curves.h"

enum {
    REACH = 18,  /* half the stretch in which the centre is sought: 0.1 s of an ECG */
    BEFORE = 66, /* frames copied before the picker's time, and after it */
    AFTER = 62,
    SPAN = BEFORE + AFTER,
    MOST_SHIFT = 14,     /* the furthest that the centre may lie from the picker's time */
    P_WINDOW_ONSET = 23, /* frames of a shape from the P window's start to the centre */
    PR_SEGMENT = 10,     /* where in that window the baseline is read, and over how many frames */
    PR_LENGTH = 5,
    CENTRE_PASSES = 3,
    COMPLEX_LENGTH = 20, /* frames of a shape that the QRS complex can fill */
    TOP_REACH = 30       /* a pulse peaks within a quarter of a second of its steepest rise */
};

/* The rest were chosen by hand on the 22 DS1 records of MIT-BIH. */

/* No complex has a log width outside these. */
static const float least_log_width = -2.0F;
static const float most_log_width = 3.0F;
/* The ST segment and T wave count for less than the complex, since they move with rate and
 * baseline wander. The weight falls between these frames of the shape. */
static const float tail_weight = 0.85F;
static const float tail_from = 16.0F;
static const float tail_to = 22.0F;
/* With two leads, the first one's share of a shape. */
static const float first_share = 0.6F;
static const float tiny = 1e-30F;

void elx_history_push(elx_history *history, const float *frame) {
    history->head = history->head + 1 < ELX_HISTORY_FRAMES ? history->head + 1 : 0;
    for (uint32_t c = 0; c < history->leads; c++) {
        history->ring[history->head * history->leads + c] = frame[c];
    }
}

static uint32_t place_of(const elx_history *history, uint32_t age) {
    const uint32_t head = history->head;
    return head >= age ? head - age : head + ELX_HISTORY_FRAMES - age;
}

static float frame_at(const elx_history *history, uint32_t lead, uint32_t age) {
    const uint32_t at = place_of(history, elx_min_u32(age, ELX_HISTORY_FRAMES - 1));
    return history->ring[at * history->leads + lead];
}

void elx_history_read(const elx_history *history, uint32_t lead, uint32_t age, uint32_t count,
                      float *out) {
    const float sign = history->sign[lead];
    const float *const end = out + count;
    for (; out < end && age >= ELX_HISTORY_FRAMES; age--) {
        *out++ = sign * frame_at(history, lead, age);
    }
    /* The ring is read in runs, each to its end or to the newest frame. */
    while (out < end) {
        const uint32_t at = place_of(history, age);
        const uint32_t run =
            elx_min_u32(elx_min_u32((uint32_t)(end - out), age + 1), ELX_HISTORY_FRAMES - at);
        const float *from = history->ring + at * history->leads + lead;
        for (const float *stop = out + run; out < stop; from += history->leads) {
            *out++ = sign * *from;
        }
        age -= elx_min_u32(run, age);
    }
}

/* The mean of the changes that lie below their mean: the complexes drop out. */
float elx_history_unrest(const elx_history *history, uint32_t lead, uint32_t age) {
    enum { STRIDE = 6, COUNT = 36, STRIDES_A_THIRD = 10 }; /* 1.2 s in steps of 1/30 s */
    float changes[COUNT];
    uint32_t back =
        elx_min_u32(elx_max_u32(age + STRIDE * COUNT / 2, STRIDE * COUNT), ELX_HISTORY_FRAMES - 1);
    float last = frame_at(history, lead, back);
    float total = 0.0F;
    for (uint32_t i = 0; i < COUNT; i++) {
        back -= STRIDE;
        const float next = frame_at(history, lead, back);
        changes[i] = fabsf(next - last);
        total += changes[i];
        last = next;
    }
    float sum = 0.0F;
    float count = tiny;
    for (uint32_t i = 0; i < COUNT; i++) {
        const float counts = changes[i] * COUNT <= total ? 1.0F : 0.0F;
        sum += counts * changes[i];
        count += counts;
    }
    return STRIDES_A_THIRD * sum / count;
}

/* Copies one lead around `age`, scaled to at most 1, and returns the scale. */
static float copy_lead(const elx_history *history, uint32_t lead, uint32_t age, float *span) {
    float most = tiny;
    elx_history_read(history, lead, age + BEFORE, SPAN, span);
    for (uint32_t i = 0; i < SPAN; i++) {
        most = elx_maxf(fabsf(span[i]), most);
    }
    const float scale = 1.0F / most;
    for (uint32_t i = 0; i < SPAN; i++) {
        span[i] *= scale;
    }
    return most;
}

/* The centre of the slope's energy, by mean shift. Unlike the tallest sample it does not jump
 * between the R and S waves, and it falls between samples. */
static float find_centre(const float *span, bool rises_only) {
    float centre = BEFORE;
    for (int pass = 0; pass < CENTRE_PASSES; pass++) {
        float total = tiny;
        float moment = 0.0F;
        const int first = (int)centre - REACH + 1;
        for (int i = first; i < first + 2 * REACH; i++) {
            const float offset = (float)i - centre;
            float slope = span[i + 1] + span[i + 2] - span[i - 1] - span[i - 2];
            slope = rises_only ? elx_maxf(slope, 0.0F) : slope;
            const float weight = ((float)(REACH * REACH) - offset * offset) * slope * slope;
            total += weight;
            moment += weight * offset;
        }
        centre = elx_clampf(centre + moment / total, BEFORE - MOST_SHIFT, BEFORE + MOST_SHIFT);
    }
    return centre;
}

/* Means of four samples, ELX_SHAPE_STRIDE apart, from the fractional position `from` on. */
static void resample(const float *span, float from, float *out, uint32_t count) {
    const int whole = (int)(from + 0.5F);
    const float part = from + 0.5F - (float)whole;
    const float *at = span + whole;
    for (uint32_t i = 0; i < count; i++, at += ELX_SHAPE_STRIDE) {
        out[i] = 0.25F * ((1.0F - part) * at[-2] + at[-1] + at[0] + at[1] + part * at[2]);
    }
}

static void detrend(const float *values, uint32_t count, float scale, float *out) {
    const float middle = 0.5F * (float)(count - 1);
    const float level = elx_mean(values, count);
    float slope = 0.0F;
    for (uint32_t i = 0; i < count; i++) {
        slope += ((float)i - middle) * values[i];
    }
    slope *= 12.0F / (float)(count * (count * count - 1));
    for (uint32_t i = 0; i < count; i++) {
        out[i] = scale * (values[i] - level - slope * ((float)i - middle));
    }
}

void elx_detrend_p_wave(const float *values, float scale, float *wave) {
    detrend(values, ELX_P_WAVE_LENGTH, scale, wave);
}

static float log_width(const float *complex) {
    float level[COMPLEX_LENGTH];
    detrend(complex, COMPLEX_LENGTH, 1.0F, level);
    float energy = tiny;
    float slope_energy = tiny;
    for (uint32_t i = 1; i < COMPLEX_LENGTH; i++) {
        const float slope = complex[i] - complex[i - 1];
        energy += level[i] * level[i];
        slope_energy += slope * slope;
    }
    return elx_clampf(0.5F * elx_ln(energy / slope_energy), least_log_width, most_log_width);
}

/* Writes one lead of the shape with squares that sum to `share`. Returns its norm before. */
static float normalise(float *wave, bool tapered, float share, float *out, uint32_t stride) {
    const float level = elx_mean(wave, ELX_SHAPE_LENGTH);
    float energy = 1e-12F;
    for (uint32_t i = 0; i < ELX_SHAPE_LENGTH; i++) {
        const float fall = tapered ? elx_ramp((float)i, tail_from, tail_to) : 0.0F;
        wave[i] = (wave[i] - level) * (1.0F - (1.0F - tail_weight) * fall);
        energy += wave[i] * wave[i];
    }
    const float scale = sqrtf(share / energy);
    for (uint32_t i = 0; i < ELX_SHAPE_LENGTH; i++) {
        out[i * stride] = scale * wave[i];
    }
    return sqrtf(energy);
}

static uint32_t find_peak(const float *span, uint32_t centre, bool pulse) {
    uint32_t peak = centre;
    if (pulse) {
        while (peak < centre + TOP_REACH &&
               span[peak + 2] + span[peak + 1] > span[peak] + span[peak - 1]) {
            peak++;
        }
        return peak;
    }
    const float level = 0.5F * (span[centre - REACH] + span[centre + REACH]);
    for (uint32_t i = centre - REACH / 2; i <= centre + REACH / 2; i++) {
        peak = fabsf(span[i] - level) > fabsf(span[peak] - level) ? i : peak;
    }
    return peak;
}

static void describe_first_lead(const float *span, float centre, float scale, elx_shape *shape) {
    const uint32_t count = ELX_P_WAVE_LENGTH + 2 * ELX_P_WAVE_SLACK;
    resample(span, centre - P_WINDOW_ONSET * ELX_SHAPE_STRIDE, shape->p_window, count);
    for (uint32_t i = 0; i < count; i++) {
        shape->p_window[i] *= scale;
    }
    shape->baseline = elx_mean(shape->p_window + PR_SEGMENT, PR_LENGTH);
}

void elx_shape_cut(const elx_history *history, uint32_t age, elx_shape *shape) {
    float span[SPAN];
    float wave[ELX_SHAPE_LENGTH];
    float centre = BEFORE;
    for (uint32_t c = 0; c < history->leads; c++) {
        const float scale = copy_lead(history, c, age, span);
        if (c == 0) {
            centre = find_centre(span, history->pulse);
            describe_first_lead(span, centre, scale, shape);
            const uint32_t peak = find_peak(span, (uint32_t)(centre + 0.5F), history->pulse);
            shape->peak_age = age + BEFORE > peak ? age + BEFORE - peak : 0;
        }
        resample(span, centre - ELX_SHAPE_ONSET * ELX_SHAPE_STRIDE, wave, ELX_SHAPE_LENGTH);
        if (history->pulse) {
            /* Breathing tilts a pulse wave by as much as its height. */
            detrend(wave, ELX_SHAPE_LENGTH, 1.0F, wave);
        }
        const float width = log_width(wave + 1);
        const float share = history->leads == 1 ? 1.0F : c == 0 ? first_share : 1.0F - first_share;
        const float norm =
            normalise(wave, !history->pulse, share, shape->frames + c, history->leads);
        if (c == 0) {
            shape->log_width = width;
            shape->amplitude = norm * scale;
        }
    }
}
