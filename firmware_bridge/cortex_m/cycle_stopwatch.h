/* The board's stopwatch, on the processor's cycle counter. Include it in the board's file, and call
 * start_cycle_count() once. */
#ifndef CYCLE_STOPWATCH_H
#define CYCLE_STOPWATCH_H

#include "board.h"
#include "startup.h"

#define CYCLE_COUNT REGISTER(0xE0001004)

static uint32_t stopwatch_mark;

static inline void start_cycle_count(void) {
    REGISTER(0xE000EDFC) |= 1U << 24; /* the trace unit's power */
    REGISTER(0xE0001000) |= 1U;
}

void board_stopwatch_start(void) {
    stopwatch_mark = CYCLE_COUNT;
}

uint32_t board_stopwatch_cycles(void) {
    return CYCLE_COUNT - stopwatch_mark;
}

#endif
