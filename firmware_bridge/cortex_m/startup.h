/* What every Cortex-M needs before main(), whatever the board. */
#ifndef STARTUP_H
#define STARTUP_H

#include <stdint.h>

typedef void (*handler)(void);

/* A board's own vectors go in this section, starting with SysTick's. */
#define BOARD_VECTORS __attribute__((section(".board_vectors"), used))

#define REGISTER(address) (*(volatile uint32_t *)(address))

/* Resets the part. Every fault ends here, so a model that crashes on trial is dropped. */
_Noreturn void restart(void);

/* The deepest that the stack has been, from how much of its paint is gone. */
uint32_t stack_peak_bytes(void);

#endif
