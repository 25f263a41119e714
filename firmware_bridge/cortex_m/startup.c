#include "startup.h"

#include <string.h>

#define AIRCR REGISTER(0xE000ED0C)
#define CPACR REGISTER(0xE000ED88)
#define STACK_PAINT 0xC5C5C5C5U

/* From firmware.ld. */
extern uint32_t stack_start[], stack_end[], data_image[], data_start[], data_end[], bss_end[];

int main(void);
_Noreturn void reset(void);

_Noreturn void restart(void) {
    AIRCR = 0x05FA0004;
    for (;;) {
    }
}

static size_t bytes_between(const uint32_t *start, const uint32_t *end) {
    return (uintptr_t)end - (uintptr_t)start;
}

_Noreturn void reset(void) {
#ifdef __ARM_FP
    CPACR |= 0xFU << 20;
    __asm__ volatile("dsb; isb");
#endif
    memcpy(data_start, data_image, bytes_between(data_start, data_end));
    memset(data_end, 0, bytes_between(data_end, bss_end));
    uint32_t *in_use;
    __asm__ volatile("mov %0, sp" : "=r"(in_use));
    for (volatile uint32_t *word = stack_start; word < in_use; word++) {
        *word = STACK_PAINT;
    }
    main();
    restart();
}

uint32_t stack_peak_bytes(void) {
    const volatile uint32_t *word = stack_start;
    while (*word == STACK_PAINT) {
        word++;
    }
    return bytes_between((const uint32_t *)word, stack_end);
}

/* The architecture's vectors up to PendSV; the board's follow. */
static const struct {
    uint32_t *stack;
    handler handlers[14];
} vectors __attribute__((section(".vectors"), used)) = {
    stack_end,
    {reset, restart, restart, restart, restart, restart, [10] = restart, restart, [13] = restart}};
