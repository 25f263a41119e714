#include "link/strip.h"

#include <string.h>

#include "base/maths.h"

enum { MISSING = 0x7FC0 };

void elx_strip_init(elx_strip_ring *strip, void *memory, uint32_t bytes, uint32_t channels) {
    const uint32_t frames = (bytes / channels - (uint32_t)sizeof(float)) / sizeof(uint16_t);
    float *newest = memset(memory, 0, bytes);
    *strip = (elx_strip_ring){.newest = newest,
                              .changes = (void *)(newest + channels),
                              .channels = channels,
                              .capacity = frames * channels};
}

void elx_strip_push(elx_strip_ring *strip, uint64_t sample, const float *frame) {
    const uint32_t kept = sample == strip->end ? strip->count : 0;
    for (uint32_t c = 0; c < strip->channels; c++) {
        uint16_t change = MISSING;
        if (frame && elx_is_sample(frame[c])) {
            change = elx_half_of(frame[c] - strip->newest[c]);
            strip->newest[c] += elx_whole_of(change);
        }
        strip->changes[strip->next++] = change;
    }
    strip->next = strip->next < strip->capacity ? strip->next : 0;
    strip->count = elx_min_u32(kept + strip->channels, strip->capacity);
    strip->end = sample + 1;
}

void elx_strip_copy(elx_strip_ring *to, const elx_strip_ring *from) {
    const size_t bytes = from->channels * sizeof(float) + from->capacity * sizeof(uint16_t);
    memcpy(to->newest, from->newest, (bytes + 3) / 4 * 4); /* Whole words are quicker. */
    to->end = from->end;
    to->count = from->count;
    to->next = from->next;
}

uint32_t elx_strip_bytes(const elx_strip_ring *strip) {
    return strip->channels * (uint32_t)sizeof(float) + strip->count * (uint32_t)sizeof(uint16_t);
}

uint8_t elx_strip_byte(const elx_strip_ring *strip, uint32_t offset) {
    const uint32_t head = strip->channels * (uint32_t)sizeof(float);
    if (offset < head) {
        return ((const uint8_t *)strip->newest)[offset];
    }
    const uint32_t place = strip->next + strip->capacity - strip->count + (offset - head) / 2;
    return (uint8_t)(strip->changes[place % strip->capacity] >> offset % 2 * 8);
}
