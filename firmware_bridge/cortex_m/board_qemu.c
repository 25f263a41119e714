/* QEMU's mps2-an386, a Cortex-M4F. Its UART, timers and watchdog are driven as on the real board.
 * It has no ADC and no flash, so files in QEMU's folder stand for them, through semihosting:
 *
 *   flash.bin   the slots, which outlive QEMU
 *   sensor.f32  frames of float32, played in a loop in real time; -infinity is a lead off
 *   replay.f32  if there is no sensor.f32: played once, as fast as the line allows, and may grow
 *   leds.u8     optional: each new state of the alarm's two LEDs is added to it
 *   cut.u32     optional: the power fails halfway through the flash operation of this number */
#include <math.h>
#include <string.h>

#include "board.h"
#include "cortex_m.h"
#include "sample_queue.h"
#include "uart_rings.h"

#define BUS_HZ 25000000U
#define TICK_MS 10U
#define WATCHDOG_S 8U

#define UART(offset) REGISTER(0x40004000 + (offset))
#define SAMPLE_TIMER(offset) REGISTER(0x40000000 + (offset))
#define STOPWATCH(offset) REGISTER(0x40001000 + (offset))
#define WATCHDOG(offset) REGISTER(0x40008000 + (offset))
#define LEDS REGISTER(0x40028000)

enum { UART_DATA = 0, UART_STATE = 4, UART_CONTROL = 8, UART_CLEAR = 12, UART_DIVIDER = 16 };
enum { UART_TX = 1, UART_RX = 2 }; /* in STATE, "full"; in CLEAR, the interrupt */
enum { TIMER_CONTROL = 0, TIMER_VALUE = 4, TIMER_RELOAD = 8, TIMER_CLEAR = 12 };
enum { WATCHDOG_LOAD = 0, WATCHDOG_CONTROL = 8, WATCHDOG_CLEAR = 12, WATCHDOG_LOCK = 0xC00 };
enum { RX_IRQ = 0, TX_IRQ = 1, SAMPLE_IRQ = 8 };

const char board_name[] = "mps2-an386";

/* With -icount shift=5 an instruction takes 32 ns, so a cycle here is exactly one instruction. */
const uint32_t board_cycles_a_second = 31250000;

/* Semihosting */

enum { OPEN = 1, WRITE = 5, READ = 6, SEEK = 10, TIME = 17, EXIT = 24 };
enum { READ_ONLY = 1, READ_WRITE = 3, NO_FILE = -1 };

static int32_t ask_host(uint32_t operation, const void *arguments) {
    register uint32_t result __asm__("r0") = operation;
    register const void *block __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(result) : "r"(block) : "memory");
    return (int32_t)result;
}

static int32_t open_file(const char *name, uint32_t mode) {
    return ask_host(OPEN, (uintptr_t[]){(uintptr_t)name, mode, strlen(name)});
}

static void seek(int32_t file, uint32_t offset) {
    ask_host(SEEK, (uint32_t[]){(uint32_t)file, offset});
}

/* Returns how many bytes were read or written. */
static uint32_t transfer(uint32_t operation, int32_t file, uint32_t offset, void *data,
                         uint32_t bytes) {
    seek(file, offset);
    return bytes -
           (uint32_t)ask_host(operation, (uintptr_t[]){(uintptr_t)file, (uintptr_t)data, bytes});
}

/* Flash */

#define FLASH ((uint8_t *)0x00200000)
#define SECTOR_BYTES 4096U
#define SLOT_SECTORS (SLOT_BYTES / SECTOR_BYTES)

static int32_t flash_file;
static uint32_t operations_until_cut;

static bool persist(uint32_t offset, uint32_t bytes) {
    if (operations_until_cut && --operations_until_cut == 0) {
        transfer(WRITE, flash_file, offset, FLASH + offset, bytes / 2);
        ask_host(EXIT, NULL);
    }
    return flash_file == NO_FILE ||
           transfer(WRITE, flash_file, offset, FLASH + offset, bytes) == bytes;
}

static bool erase(void *context, uint32_t offset) {
    (void)context;
    memset(FLASH + offset, 0xFF, SECTOR_BYTES);
    return persist(offset, SECTOR_BYTES);
}

static bool program(void *context, uint32_t offset, const uint32_t *block) {
    (void)context;
    for (uint32_t i = 0; i < ELX_FLASH_BLOCK_BYTES; i++) {
        FLASH[offset + i] &= ((const uint8_t *)block)[i];
    }
    return persist(offset, ELX_FLASH_BLOCK_BYTES);
}

static void start_flash(elx_flash *flash) {
    uint32_t bytes = (2 * SLOT_SECTORS + 2) * SECTOR_BYTES;
    memset(FLASH, 0xFF, bytes);
    flash_file = open_file("flash.bin", READ_WRITE);
    if (flash_file != NO_FILE && transfer(READ, flash_file, 0, FLASH, bytes) < bytes) {
        persist(0, bytes);
    }
    int32_t cut_file = open_file("cut.u32", READ_ONLY);
    if (cut_file != NO_FILE) {
        transfer(READ, cut_file, 0, &operations_until_cut, sizeof operations_until_cut);
    }
    *flash = (elx_flash){.base = FLASH,
                         .sector_bytes = SECTOR_BYTES,
                         .slot_sectors = SLOT_SECTORS,
                         .erase = erase,
                         .program = program};
}

/* UART */

static void on_receive(void) {
    UART(UART_CLEAR) = UART_RX;
    while (UART(UART_STATE) & UART_RX) {
        take_received((uint8_t)UART(UART_DATA));
    }
}

static void on_sent(void) {
    UART(UART_CLEAR) = UART_TX;
    while (has_unsent() && !(UART(UART_STATE) & UART_TX)) {
        UART(UART_DATA) = next_unsent();
    }
}

void board_uart_flush(void) {
    if (has_unsent()) {
        pend_interrupt(TX_IRQ);
    }
}

/* ADC */

#define FRAME_BYTES (SENSOR_CHANNELS * sizeof(float))
#define REPLAY_FRAMES (ELX_MAX_CHANNELS / SENSOR_CHANNELS)

static int32_t sensor_file = NO_FILE, replay_file = NO_FILE;
static uint32_t played_bytes;

static bool play(int32_t file, uint32_t most_frames) {
    float frames[REPLAY_FRAMES][SENSOR_CHANNELS];
    uint32_t bytes = transfer(READ, file, played_bytes, frames, most_frames * FRAME_BYTES);
    for (uint32_t i = 0; i < bytes / FRAME_BYTES; i++) {
        sample_queue_put(frames[i], frames[i][0] == -INFINITY);
        played_bytes += FRAME_BYTES;
    }
    return bytes >= FRAME_BYTES;
}

static void on_sample_timer(void) {
    SAMPLE_TIMER(TIMER_CLEAR) = 1;
    if (!play(sensor_file, 1)) {
        played_bytes = 0;
        play(sensor_file, 1);
    }
}

void board_start_sampling(void) {
    sensor_file = open_file("sensor.f32", READ_ONLY);
    if (sensor_file == NO_FILE) {
        replay_file = open_file("replay.f32", READ_ONLY);
        return;
    }
    SAMPLE_TIMER(TIMER_RELOAD) = (uint32_t)((float)BUS_HZ / (float)SENSOR_RATE_HZ) - 1;
    SAMPLE_TIMER(TIMER_CONTROL) = 9; /* run, and interrupt */
}

void board_sleep(void) {
    if (replay_file == NO_FILE || has_unsent() || !play(replay_file, REPLAY_FRAMES)) {
        __asm__ volatile("wfi");
    }
}

/* Alarm */

/* The priority in binary, on the board's two LEDs. */
void board_show_alarm(elx_priority priority) {
    static int32_t file;
    static uint32_t changes;
    LEDS = priority;
    file = changes ? file : open_file("leds.u8", READ_WRITE);
    uint8_t lit = (uint8_t)LEDS;
    if (file != NO_FILE) {
        transfer(WRITE, file, changes, &lit, 1);
    }
    changes++;
}

/* Clocks */

static volatile uint32_t clock_ms;
static uint32_t stopwatch_mark;

static void on_tick(void) {
    clock_ms += TICK_MS;
}

uint32_t board_clock_ms(void) {
    return clock_ms;
}

void board_stopwatch_start(void) {
    stopwatch_mark = STOPWATCH(TIMER_VALUE);
}

uint32_t board_stopwatch_cycles(void) {
    uint32_t ticks = stopwatch_mark - STOPWATCH(TIMER_VALUE);
    return ticks + ticks / 4;
}

void board_feed_watchdog(void) {
    static uint32_t fed_ms;
    if (fed_ms != clock_ms) {
        fed_ms = clock_ms;
        WATCHDOG(WATCHDOG_CLEAR) = 1;
    }
}

void board_start(elx_flash *flash, uint8_t seed[ELX_DEVICE_SEED_BYTES]) {
    int32_t host_time = ask_host(TIME, NULL);
    memcpy(seed, &host_time, sizeof host_time);
    start_flash(flash);
    UART(UART_DIVIDER) = BUS_HZ / 115200;
    UART(UART_CONTROL) = 15; /* send, receive, and interrupt on both */
    STOPWATCH(TIMER_RELOAD) = UINT32_MAX;
    STOPWATCH(TIMER_CONTROL) = 1;
    WATCHDOG(WATCHDOG_LOCK) = 0x1ACCE551;
    WATCHDOG(WATCHDOG_LOAD) = WATCHDOG_S * BUS_HZ;
    WATCHDOG(WATCHDOG_CONTROL) = 3; /* interrupt, then reset */
    start_systick(BUS_HZ / 1000 * TICK_MS);
    enable_interrupt(RX_IRQ);
    enable_interrupt(TX_IRQ);
    enable_interrupt(SAMPLE_IRQ);
}

static const handler vectors[] BOARD_VECTORS = {
    on_tick, [1 + RX_IRQ] = on_receive, [1 + TX_IRQ] = on_sent, [1 + SAMPLE_IRQ] = on_sample_timer};
