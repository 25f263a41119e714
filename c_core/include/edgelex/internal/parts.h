/* The parts of a machine's cycle, as a generic model's PART section stores them, and the loop
 * through which training replays recordings. docs/sensor-alarms.md gives the method.
 *
 * A small lexicon reads one channel's value and the size of its change, in short segments. A part
 * is a run of segments of one of its seeded terms. */
#ifndef EDGELEX_INTERNAL_PARTS_H
#define EDGELEX_INTERNAL_PARTS_H

#include "edgelex/base.h"

ELX_BEGIN_DECLS

#define ELX_PARTS_VERSION 1
#define ELX_MAX_PARTS 8
/* A part begins when this many segments in a row are of its term. */
#define ELX_PART_SEGMENTS 3

/* The section is this header, the parts, and the saved lexicon. */
typedef struct {
    uint32_t version;
    uint32_t channel;
    uint32_t parts;
    uint32_t hold; /* the most frames for which a part out of order is a fault */
} elx_parts_header;

typedef struct {
    uint32_t term;
    uint32_t next;  /* a bit for each part that may follow it */
    uint32_t limit; /* frames at which it has lasted too long, or 0 for none */
} elx_part;

/* The memory that the replay needs, or 0 if the section is not sound. It is aligned to 4. */
size_t elx_parts_replay_size(const void *section, size_t section_bytes);

/* Writes the part that the machine is in at each of `count` samples of the section's channel, or
 * ELX_MAX_PARTS where that is not known. */
elx_status elx_parts_replay(const void *section, size_t section_bytes, void *memory, size_t bytes,
                            const float *samples, size_t count, uint8_t *parts);

ELX_END_DECLS

#endif
