/* What a heart has learned, as the bytes that docs/heart.md lays out. Amplitude and heart rate are
 * left out: they differ each time that the sensor is put on, and are learned within a few beats. */
#include <limits.h>

#include "base/bytes.h"
#include "heart/curves.h"
#include "heart/state.h"

enum { TRAITS = sizeof(elx_traits) / sizeof(float) };

/* A term of fewer beats may be noise, even in data that is labelled normal. Set by hand. */
enum { VOUCHED_BEATS = 3 };

/* Bounds that no true value reaches, so that damaged bytes cannot make the arithmetic overflow.
 * One is for logs, counts and evidence, the other for what is scaled to at most 1. */
static const float largest = 1000.0F;
static const float largest_scaled = 2.0F;

void elx_heart_vouch(elx_heart *heart) {
    for (uint32_t slot = 0; slot < elx_vocabulary_count(heart->terms.vocabulary); slot++) {
        elx_term_stats *stats = &heart->terms.stats[slot];
        stats->vouched = stats->beats >= VOUCHED_BEATS;
    }
}

void elx_heart_correct(elx_heart *heart, uint32_t term, float evidence) {
    const elx_terms *terms = &heart->terms;
    for (uint32_t slot = 0; slot < elx_vocabulary_count(terms->vocabulary); slot++) {
        if (elx_vocabulary_describe(terms->vocabulary, slot).number == term) {
            const float steps =
                (float)terms->stats[slot].correction + evidence / ELX_CORRECTION_STEP;
            terms->stats[slot].correction = (int8_t)elx_within(steps, INT8_MAX);
            terms->stats[slot].mean.evidence += evidence;
        }
    }
}

size_t elx_heart_save(const elx_heart *heart, void *out, size_t capacity) {
    const elx_terms *terms = &heart->terms;
    const elx_sinus *sinus = &heart->sinus;
    const uint32_t count = elx_vocabulary_count(terms->vocabulary);
    elx_writer writer = {out, capacity, 0};
    elx_write_u32(&writer, ELX_HEART_VERSION);
    elx_write_u32(&writer, count);
    elx_write_u32(&writer, terms->normal);
    elx_write_f32(&writer, sinus->irregularity);
    elx_write_f32(&writer, sinus->scatter);
    elx_write_f32(&writer, sinus->p_wave_consistency);
    elx_write(&writer, sinus->p_wave, sizeof sinus->p_wave);
    for (uint32_t slot = 0; slot < count; slot++) {
        const elx_term_stats *stats = &terms->stats[slot];
        elx_write(&writer, &stats->mean, sizeof stats->mean);
        elx_write_f32(&writer, stats->recent_beats);
        elx_write_u32(&writer, stats->beats);
        elx_write_u32(&writer, stats->vouched | (uint32_t)(uint8_t)stats->correction << CHAR_BIT);
    }
    size_t left;
    void *rest = elx_writer_rest(&writer, &left);
    return writer.used + elx_vocabulary_save(terms->vocabulary, rest, left);
}

static float read_within(elx_reader *reader, float low, float high) {
    const float value = elx_read_f32(reader);
    reader->failed |= !elx_in_range(value, low, high);
    return value;
}

static void read_stats(elx_reader *reader, elx_term_stats *stats) {
    union {
        float values[TRAITS];
        elx_traits traits;
    } stored;
    for (uint32_t i = 0; i < TRAITS; i++) {
        stored.values[i] = read_within(reader, -largest, largest);
    }
    stats->mean = stored.traits;
    stats->recent_beats = read_within(reader, 0.0F, largest);
    const uint32_t beats = elx_read_u32(reader);
    const uint32_t taught = elx_read_u32(reader);
    reader->failed |= beats == 0 || beats > UINT8_MAX || taught > UINT16_MAX || (uint8_t)taught > 1;
    stats->beats = (uint16_t)beats;
    stats->vouched = taught & 1U;
    stats->correction = (int8_t)(taught >> CHAR_BIT);
}

/* The search relies on every term's being a whole shape of about unit size. */
static bool holds_shapes(const elx_terms *terms) {
    bool valid = true;
    for (uint32_t slot = 0; slot < elx_vocabulary_count(terms->vocabulary) && valid; slot++) {
        valid = elx_vocabulary_read(terms->vocabulary, slot, terms->scratch) == ELX_SHAPE_LENGTH;
        for (uint32_t i = 0; i < ELX_SHAPE_LENGTH * terms->leads; i++) {
            valid = valid && fabsf(terms->scratch[i]) <= largest_scaled;
        }
    }
    return valid;
}

elx_status elx_heart_load(elx_heart *heart, const void *data, size_t bytes) {
    elx_terms *terms = &heart->terms;
    elx_sinus *sinus = &heart->sinus;
    elx_reader reader = {data, bytes, false};
    if (elx_read_u32(&reader) > ELX_HEART_VERSION) {
        return ELX_ERROR_VERSION;
    }
    const uint32_t count = elx_read_u32(&reader);
    terms->normal = elx_read_u32(&reader);
    if (count > heart->config.terms || terms->normal >= elx_max_u32(count, 1)) {
        return ELX_ERROR_MISMATCH;
    }
    sinus->irregularity = read_within(&reader, 0.0F, 1.0F);
    sinus->scatter = read_within(&reader, 0.0F, 1.0F);
    sinus->p_wave_consistency = read_within(&reader, -largest_scaled, largest_scaled);
    for (uint32_t i = 0; i < ELX_P_WAVE_LENGTH; i++) {
        sinus->p_wave[i] = read_within(&reader, -largest_scaled, largest_scaled);
    }
    for (uint32_t slot = 0; slot < count; slot++) {
        read_stats(&reader, &terms->stats[slot]);
    }
    if (reader.failed) {
        return ELX_ERROR_CONTENT;
    }
    const elx_status status = elx_vocabulary_load(terms->vocabulary, reader.data, reader.left);
    if (status != ELX_OK) {
        return status;
    }
    elx_vocabulary_pin(terms->vocabulary, count > 0 ? terms->normal : ELX_NO_SLOT);
    const bool valid = elx_vocabulary_count(terms->vocabulary) == count && holds_shapes(terms);
    return valid ? ELX_OK : ELX_ERROR_CONTENT;
}
