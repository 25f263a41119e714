/* Follows a machine from part to part of its cycle, and watches their order and their lengths. */
#ifndef ELX_GENERIC_PARTS_H
#define ELX_GENERIC_PARTS_H

#include "base/arena.h"
#include "base/stage.h"
#include "edgelex/internal/parts.h"
#include "edgelex/lexicon.h"

typedef struct {
    const elx_parts_header *header;
    const elx_part *parts;
    const void *seed;
    size_t seed_bytes;
    uint32_t segment_frames; /* of the longest segment */
    uint32_t max_work;

    elx_lexicon *lexicon;
    uint32_t births; /* since the lexicon was last seeded */
    uint32_t term;   /* of the latest segment */
    uint32_t run;    /* segments of that term in a row */
    float previous;
    uint32_t missing; /* samples in a row */
    uint32_t current; /* part, or ELX_MAX_PARTS */
    uint32_t age;     /* frames since it began */
    bool is_out_of_order;
} elx_parts;

/* Returns false unless the section is sound. Takes its memory from the arena, and sets it up
 * unless the arena only measures. */
bool elx_parts_build(elx_parts *parts, const void *section, size_t bytes, elx_arena *arena);

/* Takes a sample of the header's channel, or NaN. Work: at most `max_work`. */
void elx_parts_push(elx_parts *parts, float sample);

/* Adds a part that is out of order or overdue to what else is suspected. */
void elx_parts_suspect(const elx_parts *parts, elx_suspicion *suspicion);

#endif
