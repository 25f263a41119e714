/* An nRF52840 with a 32 MHz crystal and no SoftDevice. The pins suit Nordic's DK. The registers are
 * those of its Product Specification. It uses memory.ld as it is, and the slots follow 512 KiB.
 *
 *   P0.06, P0.08                    UART, 115,200 baud
 *   P0.03, P0.04, P0.28 to P0.31    the channels, as 12-bit counts of the supply
 *   P0.02                           high while a lead is off
 *   P0.13, P0.14                    low in any alarm, and in one of high priority
 *
 * An erase halts the processor, so a page is erased 2 ms at a time. The timer starts each
 * conversion itself, on time, and up to 450 Hz the interrupt always collects it before the next. */
#include "board.h"
#include "cortex_m.h"
#include "cycle_stopwatch.h"
#include "sample_queue.h"
#include "uart_rings.h"

#define TIMER_HZ 16000000U
#define TICK_MS 10U
#define WATCHDOG_S 8U

#define CLOCK(offset) REGISTER(0x40000000 + (offset))
#define UART(offset) REGISTER(0x40002000 + (offset))
#define SAADC(offset) REGISTER(0x40007000U + (offset))
#define SAMPLE_TIMER(offset) REGISTER(0x40009000 + (offset))
#define TICK_TIMER(offset) REGISTER(0x4000A000 + (offset))
#define WDT(offset) REGISTER(0x40010000 + (offset))
#define NVMC(offset) REGISTER(0x4001E000 + (offset))
#define PPI(offset) REGISTER(0x4001F000 + (offset))
#define GPIO(offset) REGISTER(0x50000000U + (offset))
#define DEVICE_ID ((const volatile uint8_t *)0x10000060)

enum { TASKS_START = 0x000, INTENSET = 0x304, ENABLE = 0x500 }; /* alike in most peripherals */
enum { CLOCK_STARTED = 0x100 };
enum { UART_STARTRX = 0x000, UART_STARTTX = 0x008, UART_RXDRDY = 0x108, UART_TXDRDY = 0x11C };
enum { UART_PSEL_TXD = 0x50C, UART_PSEL_RXD = 0x514, UART_RXD = 0x518, UART_TXD = 0x51C };
enum { UART_BAUDRATE = 0x524 };
enum { SAADC_SAMPLE = 0x004, SAADC_END = 0x104, SAADC_PSELP = 0x510, SAADC_CONFIG = 0x518 };
enum { SAADC_RESOLUTION = 0x5F0, SAADC_PTR = 0x62C, SAADC_MAXCNT = 0x630 };
enum { TIMER_CAPTURE_1 = 0x044, TIMER_COMPARE_0 = 0x140 };
enum { TIMER_BITMODE = 0x508, TIMER_PRESCALER = 0x510, TIMER_CC_0 = 0x540, TIMER_CC_1 = 0x544 };
enum { WDT_CRV = 0x504, WDT_RREN = 0x508, WDT_CONFIG = 0x50C, WDT_RR = 0x600 };
enum { NVMC_READY = 0x400, NVMC_CONFIG = 0x504, NVMC_ERASEPAGEPARTIAL = 0x518 };
enum { NVMC_ERASEPAGEPARTIALCFG = 0x51C, NVMC_ICACHECNF = 0x540 };
enum { PPI_CHENSET = 0x504, PPI_EEP = 0x510, PPI_TEP = 0x514 };
enum { GPIO_OUTSET = 0x508, GPIO_OUTCLR = 0x50C, GPIO_IN = 0x510, GPIO_PIN_CNF = 0x700 };
enum { UART_IRQ = 2, SAMPLE_IRQ = 9, TICK_IRQ = 10 };

enum { OUTPUT = 3, PULLED_DOWN = 1 << 2, PULLED_UP = 3 << 2 };
enum { TX_PIN = 6, RX_PIN = 8, LEAD_OFF_PIN = 2, ALARM_PIN = 13, URGENT_PIN = 14 };
enum { TIMER_32_BITS = 3, TIMER_COMPARE_0_INTERRUPT = 1 << 16 };

const char board_name[] = "nrf52840";
const uint32_t board_cycles_a_second = 64000000;

static void configure_pin(uint32_t pin, uint32_t how) {
    GPIO(GPIO_OUTSET) = how == OUTPUT ? 1U << pin : 0;
    GPIO(GPIO_PIN_CNF + 4 * pin) = how;
}

/* Reading it back makes sure that the interrupt is down before its handler returns. */
static void clear_event(volatile uint32_t *event) {
    *event = 0;
    (void)*event;
}

/* Flash */

#define SLOTS 0x80000U
#define PAGE_BYTES 4096U

enum { READ_ONLY = 0, WRITING = 1, ERASING = 2, ERASE_MS = 85, PART_MS = 2 };

static void await_flash(void) {
    __asm__ volatile("dsb; isb");
    while (!NVMC(NVMC_READY)) {
    }
}

static void set_flash(uint32_t mode) {
    NVMC(NVMC_CONFIG) = mode;
    await_flash();
}

static bool erase(void *context, uint32_t offset) {
    (void)context;
    NVMC(NVMC_ERASEPAGEPARTIALCFG) = PART_MS;
    set_flash(ERASING);
    for (uint32_t erased_ms = 0; erased_ms < ERASE_MS; erased_ms += PART_MS) {
        NVMC(NVMC_ERASEPAGEPARTIAL) = SLOTS + offset;
        await_flash();
    }
    set_flash(READ_ONLY);
    return true;
}

static bool program(void *context, uint32_t offset, const uint32_t *block) {
    (void)context;
    set_flash(WRITING);
    for (uint32_t at = 0; at < ELX_FLASH_BLOCK_BYTES; at += sizeof *block) {
        REGISTER(SLOTS + offset + at) = *block++;
        await_flash();
    }
    set_flash(READ_ONLY);
    return true;
}

/* UART */

static void on_uart(void) {
    static bool is_sending;
    while (UART(UART_RXDRDY)) {
        clear_event(&UART(UART_RXDRDY));
        take_received((uint8_t)UART(UART_RXD));
    }
    if (UART(UART_TXDRDY)) {
        clear_event(&UART(UART_TXDRDY));
        is_sending = false;
    }
    if (!is_sending && has_unsent()) {
        is_sending = true;
        UART(UART_TXD) = next_unsent();
    }
}

void board_uart_flush(void) {
    if (has_unsent()) {
        pend_interrupt(UART_IRQ);
    }
}

static void start_uart(void) {
    configure_pin(TX_PIN, OUTPUT);
    configure_pin(RX_PIN, PULLED_UP);
    UART(UART_PSEL_TXD) = TX_PIN;
    UART(UART_PSEL_RXD) = RX_PIN;
    UART(UART_BAUDRATE) = 0x01D7E000;
    UART(ENABLE) = 4;
    UART(INTENSET) = 1U << 2 | 1U << 7; /* RXDRDY and TXDRDY */
    UART(UART_STARTRX) = 1;
    UART(UART_STARTTX) = 1;
    enable_interrupt(UART_IRQ);
}

/* ADC */

#define PERIOD ((uint32_t)((float)TIMER_HZ / (float)SENSOR_RATE_HZ + 0.5F))
/* A scan takes 12 us a channel. A compare that is nearer than that cannot be set in time. */
#define SCAN_TICKS (TIMER_HZ / 1000000 * 20 * SENSOR_CHANNELS)

static const uint8_t inputs[] = {1, 2, 4, 5, 6, 7};
static volatile int16_t counts[SENSOR_CHANNELS];

_Static_assert(SENSOR_CHANNELS <= sizeof inputs, "add pins for more channels");

/* The timer runs free, so however late this comes, it knows how many samples it has missed. */
static void on_sample_timer(void) {
    clear_event(&SAMPLE_TIMER(TIMER_COMPARE_0));
    while (!SAADC(SAADC_END)) {
    }
    clear_event(&SAADC(SAADC_END));
    float frame[SENSOR_CHANNELS];
    for (uint32_t c = 0; c < SENSOR_CHANNELS; c++) {
        frame[c] = counts[c];
    }
    SAADC(TASKS_START) = 1;
    sample_queue_put(frame, GPIO(GPIO_IN) >> LEAD_OFF_PIN & 1U);
    SAMPLE_TIMER(TIMER_CAPTURE_1) = 1;
    const uint32_t due = SAMPLE_TIMER(TIMER_CC_0);
    const uint32_t missed = (SAMPLE_TIMER(TIMER_CC_1) - due + SCAN_TICKS) / PERIOD;
    SAMPLE_TIMER(TIMER_CC_0) = due + (missed + 1) * PERIOD;
    sample_queue_miss(missed);
}

void board_start_sampling(void) {
    configure_pin(LEAD_OFF_PIN, PULLED_DOWN);
    for (uint32_t c = 0; c < SENSOR_CHANNELS; c++) {
        SAADC(SAADC_PSELP + 16 * c) = 1U + inputs[c];
        /* A gain of a quarter, against a quarter of the supply, held for 10 us. */
        SAADC(SAADC_CONFIG + 16 * c) = 2U << 8 | 1U << 12 | 2U << 16;
    }
    SAADC(SAADC_RESOLUTION) = 2;
    SAADC(SAADC_PTR) = (uintptr_t)counts;
    SAADC(SAADC_MAXCNT) = SENSOR_CHANNELS;
    SAADC(ENABLE) = 1;
    SAADC(TASKS_START) = 1;
    PPI(PPI_EEP) = (uintptr_t)&SAMPLE_TIMER(TIMER_COMPARE_0);
    PPI(PPI_TEP) = (uintptr_t)&SAADC(SAADC_SAMPLE);
    PPI(PPI_CHENSET) = 1;
    SAMPLE_TIMER(TIMER_BITMODE) = TIMER_32_BITS;
    SAMPLE_TIMER(TIMER_PRESCALER) = 0;
    SAMPLE_TIMER(TIMER_CC_0) = PERIOD;
    SAMPLE_TIMER(INTENSET) = TIMER_COMPARE_0_INTERRUPT;
    SAMPLE_TIMER(TASKS_START) = 1;
    enable_interrupt(SAMPLE_IRQ);
}

/* Alarm */

void board_show_alarm(elx_priority priority) {
    GPIO(priority != ELX_PRIORITY_NONE ? GPIO_OUTCLR : GPIO_OUTSET) = 1U << ALARM_PIN;
    GPIO(priority == ELX_PRIORITY_HIGH ? GPIO_OUTCLR : GPIO_OUTSET) = 1U << URGENT_PIN;
}

/* Clocks. SysTick stops while this part sleeps, so a timer keeps the time. */

static volatile uint32_t clock_ms;

static void on_tick(void) {
    clear_event(&TICK_TIMER(TIMER_COMPARE_0));
    TICK_TIMER(TIMER_CAPTURE_1) = 1;
    const uint32_t due_us = TICK_TIMER(TIMER_CC_0);
    const uint32_t ticks = 1 + (TICK_TIMER(TIMER_CC_1) - due_us + 1000) / (1000 * TICK_MS);
    TICK_TIMER(TIMER_CC_0) = due_us + ticks * 1000 * TICK_MS;
    clock_ms += ticks * TICK_MS;
}

uint32_t board_clock_ms(void) {
    return clock_ms;
}

void board_feed_watchdog(void) {
    WDT(WDT_RR) = 0x6E524635;
}

void board_sleep(void) {
    __asm__ volatile("wfi");
}

void board_start(elx_flash *flash, uint8_t seed[ELX_DEVICE_SEED_BYTES]) {
    WDT(WDT_CRV) = WATCHDOG_S * 32768;
    WDT(WDT_RREN) = 1;
    WDT(WDT_CONFIG) = 1; /* it runs in sleep too */
    WDT(TASKS_START) = 1;
    CLOCK(TASKS_START) = 1;
    while (!CLOCK(CLOCK_STARTED)) {
    }
    NVMC(NVMC_ICACHECNF) = 1;
    configure_pin(ALARM_PIN, OUTPUT);
    configure_pin(URGENT_PIN, OUTPUT);
    start_uart();
    start_cycle_count();
    TICK_TIMER(TIMER_BITMODE) = TIMER_32_BITS;
    TICK_TIMER(TIMER_PRESCALER) = 4; /* to 1 MHz */
    TICK_TIMER(TIMER_CC_0) = 1000 * TICK_MS;
    TICK_TIMER(INTENSET) = TIMER_COMPARE_0_INTERRUPT;
    TICK_TIMER(TASKS_START) = 1;
    enable_interrupt(TICK_IRQ);
    for (uint32_t i = 0; i < 8; i++) {
        seed[i] = DEVICE_ID[i];
    }
    *flash = (elx_flash){.base = (const uint8_t *)SLOTS,
                         .sector_bytes = PAGE_BYTES,
                         .slot_sectors = SLOT_BYTES / PAGE_BYTES,
                         .erase = erase,
                         .program = program};
}

static const handler vectors[] BOARD_VECTORS = {
    [1 + UART_IRQ] = on_uart, [1 + SAMPLE_IRQ] = on_sample_timer, [1 + TICK_IRQ] = on_tick};
