/* Carves an object's parts from the caller's memory. One layout function serves both
 * elx_x_size() and elx_x_init(): on an arena with no base it only measures. */
#ifndef ELX_BASE_ARENA_H
#define ELX_BASE_ARENA_H

#include "edgelex/base.h"

#define ELX_ARENA_ALIGN 8U

typedef struct {
    uint8_t *base;
    size_t used;
} elx_arena;

/* Returns NULL while measuring. Callers bound `count` and `each`, so the sum cannot overflow. */
static inline void *elx_arena_take(elx_arena *arena, size_t count, size_t each) {
    void *part = arena->base ? arena->base + arena->used : NULL;
    arena->used += (count * each + ELX_ARENA_ALIGN - 1) & ~(size_t)(ELX_ARENA_ALIGN - 1);
    return part;
}

/* Whether `memory` can hold an object whose size function gave `needed`. */
static inline bool elx_arena_fits(const void *memory, size_t bytes, size_t needed) {
    return memory && needed && bytes >= needed && (uintptr_t)memory % ELX_ARENA_ALIGN == 0;
}

#endif
