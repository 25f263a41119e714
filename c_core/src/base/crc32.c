#include "edgelex/crc32.h"

/* Four bits at a time: 64 bytes of flash, against 1 KiB for the usual table. */
#define SHIFT(crc) ((crc) >> 1 ^ ((crc)&1U ? 0xEDB88320U : 0U))
#define NIBBLE(bits) SHIFT(SHIFT(SHIFT(SHIFT(bits))))
#define ROW(first) NIBBLE(first), NIBBLE((first) + 1), NIBBLE((first) + 2), NIBBLE((first) + 3)

static const uint32_t table[16] = {ROW(0U), ROW(4U), ROW(8U), ROW(12U)};

uint32_t elx_crc32(uint32_t crc, const void *data, size_t bytes) {
    const uint8_t *next = data;
    crc = ~crc;
    for (size_t i = 0; i < bytes; i++) {
        crc ^= next[i];
        crc = crc >> 4 ^ table[crc & 15U];
        crc = crc >> 4 ^ table[crc & 15U];
    }
    return ~crc;
}
