/* What a heart has learned, as bytes. Size and rate are left out: they belong to the wearing, not
 * to the wearer, and come back within a few beats. */
#include "base/bytes.h"
#include "base/maths.h"
#include "heart/state.h"

enum { TRAITS = sizeof(elx_traits) / sizeof(float), VOUCHED_BEATS = 3 };

/* Stored values that are logs, likenesses or sums of evidence all lie within this. */
static const float largest = 1000.0F;

void elx_heart_vouch(elx_heart *heart) {
    for (uint32_t slot = 0; slot < elx_vocabulary_count(heart->terms.vocabulary); slot++) {
        elx_kind *kind = &heart->terms.kinds[slot];
        kind->vouched = kind->beats >= VOUCHED_BEATS;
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
    elx_write_f32(&writer, sinus->atrial_quality);
    elx_write(&writer, sinus->atrial, sizeof sinus->atrial);
    for (uint32_t slot = 0; slot < count; slot++) {
        const elx_kind *kind = &terms->kinds[slot];
        elx_write(&writer, &kind->mean, sizeof kind->mean);
        elx_write_f32(&writer, kind->weight);
        elx_write_u32(&writer, kind->beats);
        elx_write_u32(&writer, kind->vouched);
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

static void read_kind(elx_reader *reader, elx_kind *kind) {
    union {
        float values[TRAITS];
        elx_traits traits;
    } stored;
    for (uint32_t i = 0; i < TRAITS; i++) {
        stored.values[i] = read_within(reader, -largest, largest);
    }
    kind->mean = stored.traits;
    kind->weight = read_within(reader, 0.0F, largest);
    const uint32_t beats = elx_read_u32(reader);
    const uint32_t vouched = elx_read_u32(reader);
    reader->failed |= beats == 0 || beats > UINT8_MAX || vouched > 1;
    kind->beats = (uint16_t)beats;
    kind->vouched = vouched == 1;
}

/* The search relies on every term's being a whole shape of about unit size. */
static bool holds_shapes(const elx_terms *terms) {
    bool sound = true;
    for (uint32_t slot = 0; slot < elx_vocabulary_count(terms->vocabulary) && sound; slot++) {
        sound = elx_vocabulary_read(terms->vocabulary, slot, terms->scratch) == ELX_SHAPE_LENGTH;
        for (uint32_t i = 0; i < ELX_SHAPE_LENGTH * terms->leads; i++) {
            sound = sound && fabsf(terms->scratch[i]) <= 2.0F;
        }
    }
    return sound;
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
    sinus->atrial_quality = read_within(&reader, -2.0F, 2.0F);
    for (uint32_t i = 0; i < ELX_ATRIAL_LENGTH; i++) {
        sinus->atrial[i] = read_within(&reader, -2.0F, 2.0F);
    }
    for (uint32_t slot = 0; slot < count; slot++) {
        read_kind(&reader, &terms->kinds[slot]);
    }
    if (reader.failed) {
        return ELX_ERROR_CONTENT;
    }
    const elx_status status = elx_vocabulary_load(terms->vocabulary, reader.data, reader.left);
    if (status != ELX_OK) {
        return status;
    }
    elx_vocabulary_pin(terms->vocabulary, count > 0 ? terms->normal : ELX_NO_SLOT);
    const bool sound = elx_vocabulary_count(terms->vocabulary) == count && holds_shapes(terms);
    return sound ? ELX_OK : ELX_ERROR_CONTENT;
}
