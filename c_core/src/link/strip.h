/* The last seconds of a stream, in two bytes a value: the upper half of the float by which each
 * differs from the one before, as that was kept. So a value is out by at most 1/256 of its step. */
#ifndef ELX_LINK_STRIP_H
#define ELX_LINK_STRIP_H

#include "edgelex/base.h"

typedef struct {
    float *newest;     /* one a channel */
    uint16_t *changes; /* a ring */
    uint64_t end;      /* the sample after the newest */
    uint32_t channels;
    uint32_t capacity, count, next; /* in values */
} elx_strip_ring;

/* `bytes` has room for a float and a change for each channel, and it and `memory` are multiples
 * of 4. */
void elx_strip_init(elx_strip_ring *strip, void *memory, uint32_t bytes, uint32_t channels);

/* `frame` is NULL if it is missing. The strip starts afresh unless `sample` follows on. */
void elx_strip_push(elx_strip_ring *strip, uint64_t sample, const float *frame);

/* Both have the same size. */
void elx_strip_copy(elx_strip_ring *to, const elx_strip_ring *from);

/* On the line it is the newest values, and then the changes from the oldest on. */
uint32_t elx_strip_bytes(const elx_strip_ring *strip);
uint8_t elx_strip_byte(const elx_strip_ring *strip, uint32_t offset);

#endif
