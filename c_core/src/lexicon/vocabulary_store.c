/* A vocabulary's saved form. docs/lexicon.md gives the bytes. */
#include "base/bytes.h"
#include "base/maths.h"
#include "lexicon/slots.h"

enum { VERSION = 1 };

/* A weight cannot outgrow fade_uses, which has 32 bits. */
static const float MOST_WEIGHT = 5e9F;

typedef struct {
    uint32_t version;
    uint32_t channels;
    uint32_t count;
    uint32_t next_number;
    uint32_t pinned;
} header;

size_t elx_vocabulary_save(const elx_vocabulary *vocabulary, void *out, size_t capacity) {
    const elx_vocabulary_config *config = &vocabulary->config;
    elx_writer writer = {.out = out, .capacity = capacity};
    elx_write_u32(&writer, VERSION);
    elx_write_u32(&writer, config->mdtw.channels);
    elx_write_u32(&writer, vocabulary->count);
    elx_write_u32(&writer, vocabulary->next_number);
    elx_write_u32(&writer, vocabulary->pinned);
    for (uint32_t slot = 0; slot < vocabulary->count; slot++) {
        const elx_slot *term = &vocabulary->slots[slot];
        elx_write_u32(&writer, term->number);
        elx_write_u32(&writer, term->count);
        elx_write_u32(&writer, term->idle);
        elx_write_f32(&writer, term->weight);
        elx_write_u32(&writer, term->length);
        for (size_t i = 0; i < (size_t)term->length * config->mdtw.channels; i++) {
            elx_write_f32(&writer, vocabulary->values[i * config->slots + slot]);
        }
    }
    return writer.used;
}

static header read_header(elx_reader *reader) {
    header head;
    head.version = elx_read_u32(reader);
    head.channels = elx_read_u32(reader);
    head.count = elx_read_u32(reader);
    head.next_number = elx_read_u32(reader);
    head.pinned = elx_read_u32(reader);
    return head;
}

/* Reads up to a term's values, and returns its length. */
static uint32_t read_slot(elx_reader *reader, elx_slot *term) {
    term->number = elx_read_u32(reader);
    term->count = elx_read_u32(reader);
    term->idle = elx_read_u32(reader);
    term->weight = elx_read_f32(reader);
    return elx_read_u32(reader);
}

elx_status elx_vocabulary_check(const elx_vocabulary_config *config, const void *saved,
                                size_t bytes, uint32_t *count) {
    elx_reader reader = {.data = saved, .left = saved ? bytes : 0};
    const header head = read_header(&reader);
    if (reader.failed) {
        return ELX_ERROR_TRUNCATED;
    }
    if (head.version != VERSION) {
        return ELX_ERROR_VERSION;
    }
    if (head.channels != config->mdtw.channels || head.count > config->slots) {
        return ELX_ERROR_MISMATCH;
    }
    for (uint32_t slot = 0; slot < head.count; slot++) {
        elx_slot term;
        const uint32_t length = read_slot(&reader, &term);
        if (length > config->max_length) {
            return ELX_ERROR_MISMATCH;
        }
        if (length == 0 || term.count == 0 || term.number >= head.next_number ||
            !elx_in_range(term.weight, 0.0F, MOST_WEIGHT)) {
            return ELX_ERROR_CONTENT;
        }
        for (uint32_t i = 0; i < length * head.channels; i++) {
            (void)elx_read_f32(&reader);
        }
    }
    if (reader.failed || reader.left) {
        return ELX_ERROR_CONTENT;
    }
    *count = head.count;
    return ELX_OK;
}

void elx_vocabulary_rank(elx_vocabulary *vocabulary) {
    vocabulary->total_weight = 0.0F;
    for (uint32_t slot = 0; slot < vocabulary->count; slot++) {
        elx_slot *term = &vocabulary->slots[slot];
        vocabulary->total_weight += term->weight;
        term->rank = 0;
        for (uint32_t i = 0; i < vocabulary->count; i++) {
            const elx_slot *other = &vocabulary->slots[i];
            if (other->weight > term->weight ||
                (other->weight == term->weight && other->number < term->number)) {
                term->rank++;
            }
        }
    }
}

elx_status elx_vocabulary_load(elx_vocabulary *vocabulary, const void *saved, size_t bytes) {
    const elx_vocabulary_config *config = &vocabulary->config;
    const elx_status status = elx_vocabulary_check(config, saved, bytes, &vocabulary->count);
    if (status != ELX_OK) {
        return status;
    }
    elx_reader reader = {.data = saved, .left = bytes};
    const header head = read_header(&reader);
    for (uint32_t slot = 0; slot < config->slots; slot++) {
        const uint32_t length =
            slot < head.count ? read_slot(&reader, &vocabulary->slots[slot]) : 0;
        for (size_t i = 0; i < (size_t)length * head.channels; i++) {
            vocabulary->values[i * config->slots + slot] = elx_read_f32(&reader);
        }
        elx_vocabulary_trim(vocabulary, slot, length);
    }
    elx_vocabulary_number_from(vocabulary, head.next_number);
    elx_vocabulary_pin(vocabulary, head.pinned);
    elx_vocabulary_rank(vocabulary);
    return ELX_OK;
}
