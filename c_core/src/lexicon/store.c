/* A lexicon's saved form. docs/lexicon.md gives the bytes. */
#include <string.h>

#include "base/bytes.h"
#include "base/maths.h"
#include "lexicon/state.h"

enum { VERSION = 1 };

/* An estimate is within a small multiple of the signal's range. */
static const float MOST_SCALE = 10.0F * ELX_MAX_SAMPLE;

size_t elx_lexicon_save(const elx_lexicon *lexicon, void *out, size_t capacity) {
    const elx_lexicon_config *config = &lexicon->config;
    elx_writer writer = {.out = out, .capacity = capacity};
    elx_write_u32(&writer, VERSION);
    elx_write(&writer, config, sizeof *config);
    elx_write_u32(&writer, lexicon->repeats);
    elx_write(&writer, lexicon->scales, config->channels * sizeof(elx_scale));
    elx_write(&writer, lexicon->durations, config->max_terms * sizeof(elx_duration));
    for (uint32_t age = ELX_HISTORY; age-- > 0;) {
        const uint8_t slot = elx_history_at(lexicon, age);
        elx_write(&writer, &slot, 1);
    }
    void *rest = elx_writer_rest(&writer, &capacity);
    return writer.used + elx_vocabulary_save(lexicon->vocabulary, rest, capacity);
}

/* Where the parts lie in the saved bytes, which need not be aligned. */
typedef struct {
    elx_lexicon_config config;
    uint32_t repeats;
    const void *scales;
    const void *durations;
    const uint8_t *history;
    elx_reader vocabulary;
} parts;

static const void *read_floats_up_to(elx_reader *reader, size_t bytes, float most) {
    const void *first = reader->data;
    for (size_t i = 0; i < bytes / sizeof(float); i++) {
        if (!elx_in_range(elx_read_f32(reader), 0.0F, most)) {
            reader->failed = true;
        }
    }
    return first;
}

static elx_status check_terms(const parts *saved) {
    const elx_vocabulary_config config = elx_lexicon_vocabulary_config(&saved->config);
    uint32_t terms = 0;
    const elx_status status =
        elx_vocabulary_check(&config, saved->vocabulary.data, saved->vocabulary.left, &terms);
    if (status != ELX_OK) {
        return status;
    }
    for (uint32_t i = 0; i < ELX_HISTORY; i++) {
        if (saved->history[i] >= terms && saved->history[i] != ELX_NO_SLOT) {
            return ELX_ERROR_CONTENT;
        }
    }
    return ELX_OK;
}

static elx_status split(const void *data, size_t bytes, parts *saved) {
    elx_lexicon_config *config = &saved->config;
    elx_reader reader = {.data = data, .left = data ? bytes : 0};
    const uint32_t version = elx_read_u32(&reader);
    const void *stored_config = elx_read_span(&reader, sizeof *config);
    if (!stored_config) {
        return ELX_ERROR_TRUNCATED;
    }
    if (version != VERSION) {
        return ELX_ERROR_VERSION;
    }
    memcpy(config, stored_config, sizeof *config);
    if (elx_lexicon_size(config) == 0) {
        return ELX_ERROR_CONTENT;
    }
    saved->repeats = elx_read_u32(&reader);
    saved->scales = read_floats_up_to(&reader, config->channels * sizeof(elx_scale), MOST_SCALE);
    saved->durations = read_floats_up_to(&reader, config->max_terms * sizeof(elx_duration),
                                         (float)(2 * config->max_length * config->max_length));
    saved->history = elx_read_span(&reader, ELX_HISTORY);
    saved->vocabulary = reader;
    return reader.failed ? ELX_ERROR_CONTENT : check_terms(saved);
}

elx_status elx_lexicon_saved_config(const void *data, size_t bytes, elx_lexicon_config *config) {
    parts saved;
    const elx_status status = split(data, bytes, &saved);
    if (status == ELX_OK) {
        *config = saved.config;
    }
    return status;
}

static bool same_config(const elx_lexicon_config *a, const elx_lexicon_config *b) {
    return a->channels == b->channels && a->stride == b->stride && a->min_length == b->min_length &&
           a->max_length == b->max_length && a->band == b->band && a->max_terms == b->max_terms &&
           a->recall == b->recall && a->rare_share == b->rare_share;
}

elx_status elx_lexicon_load(elx_lexicon *lexicon, const void *data, size_t bytes) {
    const elx_lexicon_config *config = &lexicon->config;
    parts saved;
    const elx_status status = split(data, bytes, &saved);
    if (status != ELX_OK) {
        return status;
    }
    if (!same_config(config, &saved.config)) {
        return ELX_ERROR_MISMATCH;
    }
    elx_lexicon_drop_pending(lexicon);
    lexicon->repeats = saved.repeats;
    memcpy(lexicon->scales, saved.scales, config->channels * sizeof(elx_scale));
    memcpy(lexicon->durations, saved.durations, config->max_terms * sizeof(elx_duration));
    memcpy(lexicon->history, saved.history, ELX_HISTORY);
    lexicon->history_next = 0;
    lexicon->has_ended = false;
    for (uint32_t channel = 0; channel < config->channels; channel++) {
        lexicon->gains[channel] = elx_scale_gain(&lexicon->scales[channel]);
    }
    return elx_vocabulary_load(lexicon->vocabulary, saved.vocabulary.data, saved.vocabulary.left);
}
