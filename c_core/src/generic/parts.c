#include "generic/parts.h"

#include "base/bytes.h"
#include "base/maths.h"

enum { NO_PART = ELX_MAX_PARTS, FEATURES = 2, MOST_COUNTED = 1 << 30, MOST_SEED_BYTES = 1 << 16 };

/* An order is right or wrong. At this level a wrong one is raised at half the sensitivity too. */
#define OUT_OF_ORDER_LEVEL 2.0F

bool elx_parts_build(elx_parts *self, const void *section, size_t bytes, elx_arena *arena) {
    elx_reader reader = {section, bytes, false};
    const elx_parts_header *header = elx_read_span(&reader, sizeof *header);
    if (!header || header->version != ELX_PARTS_VERSION || header->parts > ELX_MAX_PARTS) {
        return false;
    }
    const elx_part *parts = elx_read_span(&reader, header->parts * sizeof *parts);
    elx_lexicon_config config;
    if (reader.failed || reader.left > MOST_SEED_BYTES ||
        elx_lexicon_saved_config(reader.data, reader.left, &config) != ELX_OK ||
        config.channels != FEATURES) {
        return false;
    }
    const size_t size = elx_lexicon_size(&config);
    void *memory = elx_arena_take(arena, 1, size);
    *self = (elx_parts){.header = header,
                        .parts = parts,
                        .seed = reader.data,
                        .seed_bytes = reader.left,
                        .segment_frames = config.max_length * config.stride,
                        .max_work = elx_lexicon_max_work(&config) + (uint32_t)reader.left,
                        .lexicon = memory ? elx_lexicon_init(memory, size, &config) : NULL,
                        .previous = NAN,
                        .current = NO_PART};
    return !memory || elx_lexicon_load(self->lexicon, self->seed, self->seed_bytes) == ELX_OK;
}

/* Forgets what the lexicon has learned, so that in months no part's term is evicted or changed. */
static void seed_again(elx_parts *self) {
    elx_lexicon_load(self->lexicon, self->seed, self->seed_bytes);
    self->births = self->run = 0;
}

static void take_segment(elx_parts *self, const elx_segment *segment) {
    self->run = segment->term == self->term ? elx_min_u32(self->run + 1, MOST_COUNTED) : 1;
    self->term = segment->term;
    for (uint32_t i = 0; i < self->header->parts && self->run == ELX_PART_SEGMENTS; i++) {
        if (self->parts[i].term == segment->term && i != self->current) {
            self->is_out_of_order =
                self->current != NO_PART && !(self->parts[self->current].next >> i & 1U);
            self->current = i;
            self->age = 0;
            seed_again(self);
        }
    }
    /* Training leaves this many slots free. */
    if (segment->is_new && ++self->births == ELX_MAX_PARTS) {
        seed_again(self);
    }
}

void elx_parts_push(elx_parts *self, float sample) {
    self->age = elx_min_u32(self->age + 1, MOST_COUNTED);
    if (!elx_is_finite(sample)) {
        /* A gap shorter than a segment hides no part, and is closed up. */
        self->missing = elx_min_u32(self->missing + 1, MOST_COUNTED);
        if (self->missing == self->segment_frames) {
            self->current = NO_PART;
            seed_again(self);
        }
        return;
    }
    const float change = isnan(self->previous) ? 0.0F : fabsf(sample - self->previous);
    const float frame[FEATURES] = {sample, change};
    self->previous = sample;
    self->missing = 0;
    elx_segment segment;
    if (elx_lexicon_push(self->lexicon, frame, &segment)) {
        take_segment(self, &segment);
    }
}

void elx_parts_suspect(const elx_parts *self, elx_suspicion *suspicion) {
    if (self->current == NO_PART) {
        return;
    }
    const uint32_t limit = self->parts[self->current].limit;
    elx_suspicion own = {.level = limit ? (float)self->age / (float)limit : 0.0F,
                         .reasons = ELX_REASON_DURATION,
                         .channels = 1U << self->header->channel,
                         .patience = suspicion->patience};
    if (self->is_out_of_order && self->age < self->header->hold) {
        own.level = OUT_OF_ORDER_LEVEL;
        own.age = self->age + ELX_PART_SEGMENTS * self->segment_frames;
        own.reasons = ELX_REASON_TRANSITION;
    }
    if (own.level >= 1.0F && suspicion->level >= 1.0F) {
        suspicion->level = elx_maxf(suspicion->level, own.level);
        suspicion->reasons |= own.reasons;
        suspicion->channels |= own.channels;
    } else if (own.level >= ELX_RECOVERED_LEVEL && !(suspicion->level > own.level)) {
        *suspicion = own;
    }
}
