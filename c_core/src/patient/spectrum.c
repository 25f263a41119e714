#include "patient/spectrum.h"

#include "edgelex/internal/heart.h"
#include "heart/curves.h"

enum { BINS = ELX_SPECTRUM_BINS, STRIDE = 8, POINTS_A_SECOND = ELX_HEART_PULSE_RATE_HZ / STRIDE };
static const float lowest_bpm = 39.0F;
static const float bin_bpm = 3.0F;

/* The slope is scaled to its recent size and then clipped, so that a jolt does not ring for long.
 */
static const float size_s = 1.5F;
static const float most_point = 3.0F;
static const float least_size = 1e-18F;
/* Of each filter. Together they look back about 4 s. */
static const float pole = 1.0F - 1.0F / (2.0F * POINTS_A_SECOND);

/* The rest were chosen by hand on six treadmill runs of TROIKA, and on finger pulses beside an ECG.
 * Powers are shares of the whole spectrum's. */

/* Each second, belief spreads to the two bins on each side by this binomial, and a little to all.
 */
static const float spread[] = {0.375F, 0.25F, 0.0625F};
static const float least_belief = 1e-7F;
static const float least_power = 0.004F;
/* Steps come at twice the rate of the arm, so a line with another at half its rate is suspect. */
static const float step_penalty = 200.0F;
/* A line is two bins wide on each side. It is sure with this much belief and power. */
static const float line_bpm = 6.5F;
static const float sure_belief = 0.6F;
static const float sure_power = 0.12F;
/* The counted rate stands if it is this near the line, or has this share of the line's power. */
static const float agreement = 0.08F;
static const float counted_share = 0.3F;
/* A rival lies this far from each harmonic, and has this share of the rate's own peak. */
static const float harmonic_bpm = 9.5F;
static const float rival_share = 0.5F;

static float bpm_of(uint32_t bin) {
    return lowest_bpm + bin_bpm * (float)bin;
}

bool elx_spectrum_push(elx_spectrum *spectrum, float frame) {
    if (spectrum->frames < STRIDE) {
        spectrum->sum += elx_is_finite(frame) ? frame : spectrum->last_point;
    }
    return ++spectrum->frames >= STRIDE;
}

static void filter_point(elx_spectrum *spectrum, float point) {
    const float turns_a_bpm = 1.0F / (60.0F * POINTS_A_SECOND);
    const float step_sin = elx_sin_turns(bin_bpm * turns_a_bpm);
    const float step_cos = elx_sin_turns(bin_bpm * turns_a_bpm + 0.25F);
    float sine = pole * elx_sin_turns(lowest_bpm * turns_a_bpm);
    float cosine = pole * elx_sin_turns(lowest_bpm * turns_a_bpm + 0.25F);
    for (uint32_t bin = 0; bin < BINS; bin++) {
        float *z = spectrum->stages[bin];
        const float first = cosine * z[0] - sine * z[1] + point;
        z[1] = sine * z[0] + cosine * z[1];
        z[0] = first;
        const float second = cosine * z[2] - sine * z[3] + z[0];
        z[3] = sine * z[2] + cosine * z[3] + z[1];
        z[2] = second;
        const float turned = cosine * step_cos - sine * step_sin;
        sine = sine * step_cos + cosine * step_sin;
        cosine = turned;
    }
}

static void find_powers(const elx_spectrum *spectrum, float *powers) {
    float total = least_size;
    for (uint32_t bin = 0; bin < BINS; bin++) {
        const float *z = spectrum->stages[bin];
        powers[bin] = z[2] * z[2] + z[3] * z[3];
        total += powers[bin];
    }
    for (uint32_t bin = 0; bin < BINS; bin++) {
        powers[bin] /= total;
    }
}

/* One step of a hidden Markov model's forward pass. The root allows for the overlap of windows. */
static void update_belief(elx_spectrum *spectrum) {
    enum { LOWEST_BINS = 13 }; /* bins from a rate of 0 up to the lowest */
    float next[BINS];
    find_powers(spectrum, next);
    const float *belief = spectrum->belief;
    float total = 0.0F;
    for (uint32_t bin = BINS; bin-- > 0;) {
        float prior = least_belief + spread[0] * belief[bin];
        for (uint32_t away = 1; away <= 2; away++) {
            prior += spread[away] * (belief[bin >= away ? bin - away : 0] +
                                     belief[elx_min_u32(bin + away, BINS - 1)]);
        }
        const uint32_t twice = bin >= LOWEST_BINS ? bin - LOWEST_BINS : 0;
        const float half =
            bin >= LOWEST_BINS ? 0.5F * (next[twice / 2] + next[(twice + 1) / 2]) : 0.0F;
        next[bin] = prior * sqrtf(next[bin] / (1.0F + step_penalty * half) + least_power);
        total += next[bin];
    }
    for (uint32_t bin = 0; bin < BINS; bin++) {
        spectrum->belief[bin] = next[bin] / total;
    }
}

void elx_spectrum_step(elx_spectrum *spectrum) {
    const float mean = spectrum->sum / STRIDE;
    const float slope = mean - spectrum->last_point;
    spectrum->last_point = mean;
    spectrum->sum = mean * (float)elx_min_u32(spectrum->frames - STRIDE, STRIDE);
    spectrum->frames -= STRIDE;
    elx_follow(&spectrum->size, fabsf(slope) + least_size, 1.0F / (size_s * POINTS_A_SECOND));
    /* The offset keeps the filters' numbers normal on a flat line. */
    filter_point(spectrum, elx_clampf(slope / spectrum->size, -most_point, most_point) + 1e-9F);
    if (++spectrum->points == POINTS_A_SECOND) {
        spectrum->points = 0;
        update_belief(spectrum);
    }
}

static float sum_near(const float *values, float bpm) {
    float sum = 0.0F;
    for (uint32_t bin = 0; bin < BINS; bin++) {
        sum += fabsf(bpm_of(bin) - bpm) < line_bpm ? values[bin] : 0.0F;
    }
    return sum;
}

static bool has_rival(const float *powers, float bpm) {
    float own = 0.0F;
    float rival = 0.0F;
    float harmonic = bpm;
    for (uint32_t bin = 0; bin < BINS; bin++) {
        harmonic += bpm_of(bin) > harmonic + harmonic_bpm ? bpm : 0.0F;
        if (fabsf(bpm_of(bin) - bpm) < line_bpm) {
            own = elx_maxf(own, powers[bin]);
        } else if (fabsf(bpm_of(bin) - harmonic) > harmonic_bpm) {
            rival = elx_maxf(rival, powers[bin]);
        }
    }
    return rival >= rival_share * own;
}

float elx_spectrum_check(const elx_spectrum *spectrum, float counted_bpm) {
    const float *belief = spectrum->belief;
    uint32_t top = 0;
    for (uint32_t bin = 0; bin < BINS; bin++) {
        top = belief[bin] > belief[top] ? bin : top;
    }
    float mass = least_size;
    float line = 0.0F;
    for (uint32_t bin = top > 2 ? top - 2 : 0; bin <= top + 2 && bin < BINS; bin++) {
        mass += belief[bin];
        line += belief[bin] * bpm_of(bin);
    }
    line /= mass;
    float powers[BINS];
    find_powers(spectrum, powers);
    const float power = sum_near(powers, line);
    if (mass < sure_belief || power < sure_power || counted_bpm < lowest_bpm ||
        elx_is_near(counted_bpm, line, agreement)) {
        return counted_bpm;
    }
    const float bpm = sum_near(powers, counted_bpm) >= counted_share * power ? counted_bpm : line;
    return has_rival(powers, bpm) ? NAN : bpm;
}
