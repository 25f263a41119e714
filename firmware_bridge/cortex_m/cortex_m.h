/* The parts of a Cortex-M4 that do not depend on its maker. */
#ifndef CORTEX_M_H
#define CORTEX_M_H

#include "startup.h"

#define VECTOR_TABLE REGISTER(0xE000ED08)

static inline void enable_interrupt(uint32_t number) {
    REGISTER(0xE000E100 + number / 32 * 4) = 1U << number % 32;
}

/* Runs its handler before it returns. */
static inline void pend_interrupt(uint32_t number) {
    REGISTER(0xE000E200 + number / 32 * 4) = 1U << number % 32;
    __asm__ volatile("dsb; isb");
}

static inline void start_systick(uint32_t period_cycles) {
    REGISTER(0xE000E014) = period_cycles - 1;
    REGISTER(0xE000E010) = 7; /* run on the processor's clock, and interrupt */
}

#endif
