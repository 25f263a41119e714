#include "dictionary/dictionary.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/bytes.h"

#define HEADER_BYTES 32U
#define GAIN_AT 28U
#define SHORTEST_STRIP_LIMIT 64U

/* The packer scales each strip to a largest norm of 1, and ends it long before these. */
#define LARGEST_ENTRY 1e3F
#define LARGEST_INVERSE_NORM 1e9F

static uint64_t packed_bytes(const elx_dictionary *dictionary) {
    uint64_t floats = (uint64_t)dictionary->strips * elx_whole_octs(dictionary->window) +
                      3 * (uint64_t)elx_whole_octs(dictionary->positions);
    return HEADER_BYTES + floats * sizeof(float) + (uint64_t)dictionary->strips * sizeof(elx_strip);
}

elx_tables elx_dictionary_tables(const elx_dictionary *dictionary) {
    elx_tables tables = {
        .taps = (const float *)(const void *)(dictionary->data + HEADER_BYTES),
        .window = dictionary->window,
        .span = elx_whole_octs(dictionary->window),
        .positions = dictionary->positions,
        .strip_count = dictionary->strips,
    };
    uint32_t stride = elx_whole_octs(dictionary->positions);
    tables.change = tables.taps + (size_t)tables.strip_count * tables.span;
    tables.offset = tables.change + stride;
    tables.inverse_norm = tables.offset + stride;
    tables.strips = (const elx_strip *)(const void *)(tables.inverse_norm + stride);
    memcpy(&tables.gain, dictionary->data + GAIN_AT, sizeof tables.gain);
    return tables;
}

static bool all_within(const float *values, size_t count, float low, float high) {
    for (size_t i = 0; i < count; i++) {
        if (!(values[i] >= low && values[i] <= high)) {
            return false;
        }
    }
    return true;
}

static bool counts_are_valid(const elx_dictionary *dictionary) {
    return dictionary->window >= ELX_DICTIONARY_MIN_WINDOW &&
           dictionary->window <= ELX_DICTIONARY_MAX_WINDOW && dictionary->strips >= 1 &&
           dictionary->positions <= ELX_DICTIONARY_MAX_BYTES && dictionary->noise_floor >= 0.0F &&
           packed_bytes(dictionary) <= ELX_DICTIONARY_MAX_BYTES;
}

/* The strips must tile the positions and number the elements in order, and each must begin with a
 * position that takes its seed unchanged. */
static bool strips_are_valid(const elx_tables *tables, uint32_t elements) {
    uint32_t longest =
        tables->window < SHORTEST_STRIP_LIMIT ? SHORTEST_STRIP_LIMIT : tables->window + 1;
    uint32_t first = 0;
    uint32_t element = 0;
    for (uint32_t i = 0; i < tables->strip_count; i++) {
        const elx_strip *strip = &tables->strips[i];
        element += i > 0 && strip->element != element;
        if (strip->element != element || strip->positions == 0 || strip->positions > longest ||
            strip->positions > tables->positions - first || !isfinite(strip->level) ||
            !all_within(&strip->scale, 1, 0.0F, FLT_MAX) || tables->change[first] != 0.0F ||
            tables->offset[first] != 0.0F ||
            !all_within(tables->taps + (size_t)i * tables->span, tables->span - tables->window + 1,
                        0.0F, 0.0F)) {
            return false;
        }
        first += strip->positions;
    }
    return first == tables->positions && element + 1 == elements;
}

static bool tables_are_valid(const elx_dictionary *dictionary) {
    elx_tables tables = elx_dictionary_tables(dictionary);
    size_t entries = (size_t)(tables.inverse_norm - tables.taps);
    return all_within(&tables.gain, 1, FLT_MIN, FLT_MAX) &&
           all_within(tables.taps, entries, -LARGEST_ENTRY, LARGEST_ENTRY) &&
           all_within(tables.inverse_norm, elx_whole_octs(tables.positions), 0.0F,
                      LARGEST_INVERSE_NORM) &&
           strips_are_valid(&tables, dictionary->elements);
}

elx_status elx_dictionary_open(elx_dictionary *dictionary, const void *data, size_t bytes) {
    if (!dictionary || !data || (uintptr_t)data % sizeof(float) != 0) {
        return ELX_ERROR_ARGUMENT;
    }
    if (bytes < HEADER_BYTES) {
        return ELX_ERROR_TRUNCATED;
    }
    elx_reader reader = {.data = data, .left = bytes};
    uint32_t version = elx_read_u32(&reader);
    if (version != ELX_DICTIONARY_VERSION) {
        return version ? ELX_ERROR_VERSION : ELX_ERROR_CONTENT;
    }
    elx_dictionary view = {.data = data};
    view.window = elx_read_u32(&reader);
    view.elements = elx_read_u32(&reader);
    view.positions = elx_read_u32(&reader);
    view.strips = elx_read_u32(&reader);
    view.noise_floor = elx_read_f32(&reader);
    view.max_error = elx_read_f32(&reader);
    if (reader.failed || !counts_are_valid(&view)) {
        return ELX_ERROR_CONTENT;
    }
    if (bytes < packed_bytes(&view)) {
        return ELX_ERROR_TRUNCATED;
    }
    if (bytes > packed_bytes(&view) || !tables_are_valid(&view)) {
        return ELX_ERROR_CONTENT;
    }
    *dictionary = view;
    return ELX_OK;
}

uint32_t elx_strip_at(const elx_tables *tables, uint32_t position, uint32_t *first) {
    uint32_t strip = 0;
    *first = 0;
    while (position - *first >= tables->strips[strip].positions) {
        *first += tables->strips[strip++].positions;
    }
    return strip;
}

bool elx_dictionary_window(const elx_dictionary *dictionary, uint32_t position, float *out) {
    if (position >= dictionary->positions) {
        return false;
    }
    elx_tables tables = elx_dictionary_tables(dictionary);
    uint32_t window = tables.window;
    uint32_t first = 0;
    size_t strip = elx_strip_at(&tables, position, &first);
    const float *taps = tables.taps + (strip + 1) * tables.span - window;
    float sum = 0.0F;
    /* Taps are sums from a sample to the end of the strip's first window. A later sample is the
     * one a window before it, plus twice its change. */
    for (uint32_t i = 0; i < window; i++) {
        uint32_t at = position - first + i;
        float value = 0.0F;
        for (; at >= window; at -= window) {
            value += 2.0F * tables.change[first + at - window + 1];
        }
        out[i] = value + (taps[at] - (at + 1 < window ? taps[at + 1] : 0.0F));
        sum += out[i];
    }
    float mean = sum / (float)window;
    float scale = tables.inverse_norm[position] * sqrtf((float)window);
    for (uint32_t i = 0; i < window; i++) {
        out[i] = (out[i] - mean) * scale;
    }
    return true;
}

float elx_dictionary_deviation(const elx_dictionary *dictionary, uint32_t position) {
    if (position >= dictionary->positions) {
        return NAN;
    }
    elx_tables tables = elx_dictionary_tables(dictionary);
    uint32_t first = 0;
    float scale = tables.strips[elx_strip_at(&tables, position, &first)].scale;
    return tables.inverse_norm[position] > 0.0F ? scale / tables.inverse_norm[position] : 0.0F;
}
