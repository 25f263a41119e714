/* Linked into the firmware by firmware_budget.py, to count each stage's instructions. The header
 * that the script writes lists the functions that the linker diverts through here. */
#include "board.h"
#include "edgelex/frame.h"
#include "stages_timed.h"

enum { REPORT_KIND = 0x7F };

static struct {
    uint32_t return_address, start_ticks, ticks; /* of the current sample */
} clocks[STAGE_COUNT] __attribute__((used));

static struct { uint64_t total_ticks, peak_ticks; } costs[STAGE_COUNT];

/* In assembly, so that it passes any arguments and results through. The timer counts down. */
#define TIME(function, stage)                                                                      \
    __attribute__((naked)) void __wrap_##function(void) {                                          \
        __asm__("push {r0, r1}; ldr r0, =clocks + 12 * " #stage "; str lr, [r0]\n"                 \
                "ldr r1, =0x40001004; ldr r1, [r1]; str r1, [r0, #4]; pop {r0, r1}\n"              \
                "bl __real_" #function "\n"                                                        \
                "ldr r3, =0x40001004; ldr r3, [r3]; ldr ip, =clocks + 12 * " #stage "\n"           \
                "ldr r2, [ip, #4]; subs r2, r3; ldr r3, [ip, #8]; add r3, r2; str r3, [ip, #8]\n"  \
                "ldr pc, [ip]; .ltorg");                                                           \
    }
TIMED_FUNCTIONS

/* The main loop calls this before each sample, and the next one after it. */
void __wrap_board_stopwatch_start(void) {
    for (size_t i = 0; i < STAGE_COUNT; i++) {
        clocks[i].ticks = 0;
    }
}

void __wrap_elx_device_note_cycles(elx_device *device, uint32_t cycles) {
    (void)device, (void)cycles;
    for (size_t i = 0; i < STAGE_COUNT; i++) {
        costs[i].total_ticks += clocks[i].ticks;
        if (clocks[i].ticks > costs[i].peak_ticks) {
            costs[i].peak_ticks = clocks[i].ticks;
        }
    }
}

/* The main loop calls this four times a second. */
void __wrap_elx_device_note_stack(elx_device *device, uint32_t bytes) {
    (void)device, (void)bytes;
    uint8_t line[2 * (sizeof costs + ELX_FRAME_OVERHEAD) + 2];
    elx_frame frame = {(const uint8_t *)costs, sizeof costs, 0, ELX_FRAME_VERSION, REPORT_KIND, 0};
    board_uart_write(line, elx_frame_encode(&frame, line, sizeof line));
}
