/* A lexicon's saved form. docs/lexicon.md gives the bytes. */
#include <string.h>

#include "base/bytes.h"
#include "base/maths.h"
#include "lexicon/state.h"

enum { PLAIN_VERSION = 1, VERSION = 2 };
enum { ANCHORED = 1, IGNORED = 2 };

/* An estimate is within a small multiple of the signal's range. */
static const float MOST_SCALE = 10.0F * ELX_MAX_SAMPLE;

size_t elx_lexicon_save(const elx_lexicon *lexicon, void *out, size_t capacity) {
    const elx_lexicon_config *config = &lexicon->config;
    elx_writer writer = {.out = out, .capacity = capacity};
    elx_write_u32(&writer, lexicon->is_plain ? PLAIN_VERSION : VERSION);
    elx_write(&writer, config, sizeof *config);
    elx_write_u32(&writer, lexicon->repeats);
    elx_write(&writer, lexicon->scales, config->channels * sizeof(elx_scale));
    elx_write(&writer, lexicon->durations, config->max_terms * sizeof(elx_duration));
    for (uint32_t age = ELX_HISTORY; age-- > 0;) {
        const uint8_t slot = elx_history_at(lexicon, age);
        elx_write(&writer, &slot, 1);
    }
    if (!lexicon->is_plain) {
        elx_write_f32(&writer, lexicon->bursts.octaves);
        elx_write_f32(&writer, lexicon->bursts.windows);
        elx_write_u32(&writer, lexicon->bursts.is_ignored ? IGNORED : lexicon->bursts.is_anchored);
        elx_write(&writer, lexicon->baselines, config->channels * sizeof(elx_baseline));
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
    elx_bursts bursts;
    const void *baselines; /* NULL in the plain form */
    elx_reader vocabulary;
} parts;

static const void *read_floats_in(elx_reader *reader, size_t bytes, float least, float most) {
    const void *first = reader->data;
    for (size_t i = 0; i < bytes / sizeof(float); i++) {
        if (!elx_in_range(elx_read_f32(reader), least, most)) {
            reader->failed = true;
        }
    }
    return first;
}

static void read_shifts(elx_reader *reader, parts *saved) {
    elx_bursts *bursts = &saved->bursts;
    bursts->octaves = elx_read_f32(reader);
    bursts->windows = elx_read_f32(reader);
    const uint32_t anchoring = elx_read_u32(reader);
    bursts->is_anchored = anchoring == ANCHORED;
    bursts->is_ignored = anchoring == IGNORED;
    if (!elx_in_range(bursts->octaves, 0.0F, ELX_MOST_OCTAVES) ||
        !elx_in_range(bursts->windows, 0.0F, ELX_BURST_WINDOWS) || anchoring > IGNORED) {
        reader->failed = true;
    }
    saved->baselines = reader->data;
    for (uint32_t channel = 0; channel < saved->config.channels; channel++) {
        read_floats_in(reader, sizeof(float), -ELX_MOST_WANDER, ELX_MOST_WANDER);
        read_floats_in(reader, sizeof(float), 0.0F, ELX_MOST_WANDER);
    }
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
    if (version != VERSION && version != PLAIN_VERSION) {
        return ELX_ERROR_VERSION;
    }
    memcpy(config, stored_config, sizeof *config);
    if (elx_lexicon_size(config) == 0) {
        return ELX_ERROR_CONTENT;
    }
    saved->repeats = elx_read_u32(&reader);
    saved->scales = read_floats_in(&reader, config->channels * sizeof(elx_scale), 0.0F, MOST_SCALE);
    saved->durations = read_floats_in(&reader, config->max_terms * sizeof(elx_duration), 0.0F,
                                      (float)(2 * config->max_length * config->max_length));
    saved->history = elx_read_span(&reader, ELX_HISTORY);
    saved->bursts = (elx_bursts){0};
    saved->baselines = NULL;
    if (version == VERSION) {
        read_shifts(&reader, saved);
    }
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

bool elx_lexicon_is_saved_plain(const void *data, size_t bytes) {
    elx_reader reader = {data, bytes, false};
    return elx_read_u32(&reader) == PLAIN_VERSION;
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
    lexicon->is_plain = !saved.baselines;
    lexicon->quota = elx_lexicon_quota(config, lexicon->is_plain);
    lexicon->bursts = saved.bursts;
    memset(lexicon->baselines, 0, config->channels * sizeof(elx_baseline));
    if (saved.baselines) {
        memcpy(lexicon->baselines, saved.baselines, config->channels * sizeof(elx_baseline));
    }
    lexicon->has_ended = false;
    for (uint32_t channel = 0; channel < config->channels; channel++) {
        lexicon->gains[channel] = elx_scale_gain(&lexicon->scales[channel]);
    }
    return elx_vocabulary_load(lexicon->vocabulary, saved.vocabulary.data, saved.vocabulary.left);
}
