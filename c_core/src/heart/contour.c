#include "heart/contour.h"

#include "heart/curves.h"

/* Where in a shape its waves lie, and for how many frames. Read from normal beats. */
enum {
    LEVEL_LENGTH = 4,
    ONSET_FROM = 3,
    END_FROM = 12,
    PART_LENGTH = 5, /* of the onset and of the end */
    QRS_FROM = 6,
    QRS_LENGTH = 10,
    T_FROM = 20
};
static const uint8_t level_edges[ELX_OUTLINE_LEVELS + 1] = {4,  6,  8,  9,  10, 11, 12,
                                                            14, 16, 19, 23, 27, 32};

/* Values below these are all alike. The shapes have a norm of 1. */
static const float least_energy = 0.004F;
static const float least_share = 0.02F;

typedef struct {
    float travel; /* the sum of the slopes' sizes */
    float energy; /* and of their squares */
} slopes;

/* One lead, from the level before the complex and at a norm of 1. */
static void first_lead(const float *shape, size_t leads, float *wave) {
    float energy = least_energy;
    for (size_t i = 0; i < ELX_SHAPE_LENGTH; i++) {
        wave[i] = shape[i * leads];
        energy += wave[i] * wave[i];
    }
    const float level = elx_mean(wave, LEVEL_LENGTH);
    const float scale = 1.0F / sqrtf(energy);
    for (size_t i = 0; i < ELX_SHAPE_LENGTH; i++) {
        wave[i] = scale * (wave[i] - level);
    }
}

static slopes slopes_of(const float *wave, size_t count) {
    slopes sums = {least_energy, least_energy};
    for (size_t i = 0; i < count; i++) {
        const float slope = wave[i + 1] - wave[i];
        sums.travel += fabsf(slope);
        sums.energy += slope * slope;
    }
    return sums;
}

elx_contour elx_contour_of(const float *beat, const float *normal, uint32_t leads,
                           float log_amplitude) {
    float wave[ELX_SHAPE_LENGTH];
    float change[ELX_SHAPE_LENGTH];
    first_lead(beat, leads, wave);
    first_lead(normal, leads, change);
    const slopes own = slopes_of(wave + 1, T_FROM - 1);
    const slopes usual = slopes_of(change + 1, T_FROM - 1);
    const float further = own.travel / usual.travel;
    /* Each is scaled half way to the other, so that a small beat differs as much as a large one. */
    const float gain = elx_exp(0.5F * log_amplitude);
    for (size_t i = 0; i < ELX_SHAPE_LENGTH; i++) {
        change[i] = gain * wave[i] - change[i] / gain;
    }
    const float opposed = -elx_mean(change + QRS_FROM, QRS_LENGTH) *
                          elx_mean(change + T_FROM, ELX_SHAPE_LENGTH - T_FROM);
    return (elx_contour){
        elx_ln(further * further * usual.energy / own.energy),
        elx_ln(slopes_of(wave + ONSET_FROM - 1, PART_LENGTH).travel / own.travel + least_share),
        elx_ln(slopes_of(wave + END_FROM + 1, PART_LENGTH).travel / own.travel + least_share),
        elx_ln(slopes_of(change + ONSET_FROM, PART_LENGTH).energy),
        elx_ln(slopes_of(change + END_FROM, PART_LENGTH).energy),
        opposed / sqrtf(fabsf(opposed) + least_energy * least_energy)};
}

void elx_outline(const float *shape, uint32_t leads, float *levels) {
    float wave[ELX_SHAPE_LENGTH];
    first_lead(shape, leads, wave);
    float peak = 0.0F;
    for (size_t i = QRS_FROM; i < QRS_FROM + QRS_LENGTH; i++) {
        peak = fabsf(wave[i]) > fabsf(peak) ? wave[i] : peak;
    }
    for (size_t i = 0; i < ELX_OUTLINE_LEVELS; i++) {
        const float level = elx_mean(wave + level_edges[i], level_edges[i + 1] - level_edges[i]);
        levels[i] = peak < 0.0F ? -level : level;
    }
}
