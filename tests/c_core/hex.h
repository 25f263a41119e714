/* Hex text to bytes, for published test vectors. */
#ifndef HEX_H
#define HEX_H

#include "check.h"

static inline size_t from_hex(const char *text, uint8_t *bytes) {
    size_t count = 0;
    for (; text[0] && text[1]; text += 2) {
        bytes[count++] = (uint8_t)strtoul((char[]){text[0], text[1], 0}, NULL, 16);
    }
    return count;
}

#endif
