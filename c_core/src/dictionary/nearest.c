#include "dictionary/nearest.h"

#include <string.h>

#include "base/maths.h"

enum {
    PARTS = 8,           /* about, for a large dictionary */
    LEAST_PART = 96,     /* positions */
    STRIP_POSITIONS = 8, /* that it costs to rebuild a strip's samples */
    PRODUCTS_A_STEP = 10,
    LONGEST_STRIP = ELX_NEAREST_MAX_WINDOW + 1
};

static uint32_t cost_of(const elx_strip *strip) {
    return elx_whole_octs(strip->positions) + STRIP_POSITIONS;
}

/* The most that a part's strips may cost. */
static uint32_t part_cost(const elx_dictionary *dictionary) {
    const uint32_t whole = dictionary->positions + dictionary->strips * (STRIP_POSITIONS + ELX_OCT);
    return elx_max_u32(whole / PARTS, LEAST_PART + 2 * STRIP_POSITIONS);
}

uint32_t elx_nearest_work(const elx_dictionary *dictionary) {
    return part_cost(dictionary) / PRODUCTS_A_STEP * dictionary->window + 2 * dictionary->window;
}

/* As elx_dictionary_window() does, but for the whole strip. What lies after it is
 * read, and counts for nothing. */
static void rebuild(const elx_tables *tables, const elx_nearest *at, float *samples) {
    const uint32_t window = tables->window;
    const float *taps = tables->taps + (size_t)(at->strip + 1) * tables->span - window;
    const float *change = tables->change + at->position;
    const uint32_t positions = tables->strips[at->strip].positions;
    for (uint32_t i = 0; i + 1 < window; i++) {
        samples[i] = taps[i] - taps[i + 1];
    }
    samples[window - 1] = taps[window - 1];
    for (uint32_t i = 1; i < positions; i++) {
        samples[window - 1 + i] = samples[i - 1] + 2.0F * change[i];
    }
}

/* Takes the mean out, pads with zeros, and returns the norm after the gain, or 0 if it is flat. */
static float centre(const elx_dictionary *dictionary, const elx_tables *tables, float *window) {
    const uint32_t count = tables->window;
    float sum = 0.0F;
    for (uint32_t i = 0; i < count; i++) {
        sum += window[i];
    }
    const float mean = sum / (float)count;
    float energy = 0.0F;
    for (uint32_t i = 0; i < count; i++) {
        window[i] = (window[i] - mean) * tables->gain;
        energy += window[i] * window[i];
    }
    memset(window + count, 0, (tables->span - count) * sizeof *window);
    const float floor = dictionary->noise_floor * tables->gain;
    return energy > floor * floor * (float)count ? sqrtf(energy) : 0.0F;
}

float elx_nearest_step(elx_nearest *search, const elx_dictionary *dictionary,
                       const elx_join_kernel *kernel, float *window) {
    const elx_tables tables = elx_dictionary_tables(dictionary);
    const float norm = centre(dictionary, &tables, window);
    float samples[ELX_NEAREST_MAX_WINDOW + LONGEST_STRIP + ELX_JOIN_BLOCK + ELX_OCT] = {0.0F};
    for (uint32_t left = part_cost(dictionary); search->strip < tables.strip_count;) {
        const elx_strip *strip = &tables.strips[search->strip];
        if (cost_of(strip) > left) {
            return -1.0F;
        }
        left -= cost_of(strip);
        rebuild(&tables, search, samples);
        const float correlation =
            kernel->correlate(window, tables.span, samples, tables.inverse_norm + search->position,
                              strip->positions, norm);
        search->likeness = elx_maxf(1.0F + correlation, search->likeness);
        search->position += strip->positions;
        search->strip++;
    }
    return sqrtf(2.0F * (float)tables.window * elx_maxf(2.0F - search->likeness, 0.0F));
}
