/* What every Cortex-M needs before main(), whatever the board. */
#ifndef STARTUP_H
#define STARTUP_H

#include <stdint.h>

typedef void (*handler)(void);

/* A board's own vectors go in this section, starting with SysTick's. */
#define BOARD_VECTORS __attribute__((section(".board_vectors"), used))

/* Marks what must run while the flash cannot be read. It may touch nothing that is in flash. */
#ifdef RUNS_FROM_RAM
#define IN_RAM __attribute__((section(".in_ram"), noinline))
#else
#define IN_RAM
#endif

#define REGISTER(address) (*(volatile uint32_t *)(address))

/* Resets the part. Every fault ends here, so a model that crashes on trial is dropped. */
_Noreturn void restart(void);

/* The deepest that the stack has been, from how much of its paint is gone. */
uint32_t stack_peak_bytes(void);

#endif
