/* The small C library moves and clears memory a byte at a time. The core's is nearly all words. */
#include <stdint.h>
#include <string.h>

typedef uint32_t __attribute__((may_alias)) word;

/* Or the compiler would turn these loops into calls of themselves. */
#pragma GCC optimize("no-tree-loop-distribute-patterns")

static int is_in_words(uintptr_t bits) {
    return bits % sizeof(word) == 0;
}

void *memset(void *to, int value, size_t bytes) {
    uint8_t *at = to;
    uint8_t *const end = at + bytes;
    for (; is_in_words((uintptr_t)to) && end - at >= (int)sizeof(word); at += sizeof(word)) {
        *(word *)(void *)at = (uint8_t)value * 0x01010101U;
    }
    while (at < end) {
        *at++ = (uint8_t)value;
    }
    return to;
}

#define MOVE(type)                                                                                 \
    type *target = to;                                                                             \
    const type *source = from;                                                                     \
    const type *end = source + bytes / sizeof(type);                                               \
    if ((uintptr_t)to < (uintptr_t)from) {                                                         \
        while (source < end) {                                                                     \
            *target++ = *source++;                                                                 \
        }                                                                                          \
    } else {                                                                                       \
        for (target += bytes / sizeof(type); source < end;) {                                      \
            *--target = *--end;                                                                    \
        }                                                                                          \
    }

void *memmove(void *to, const void *from, size_t bytes) {
    if (is_in_words((uintptr_t)to | (uintptr_t)from | bytes)) {
        MOVE(word)
    } else {
        MOVE(uint8_t)
    }
    return to;
}

void *memcpy(void *to, const void *from, size_t bytes) __attribute__((alias("memmove")));
