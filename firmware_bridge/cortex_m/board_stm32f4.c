/* An STM32F4 with at least 512 KiB of flash, at 2.7 V or more, on its 16 MHz internal clock. The
 * pins suit a Nucleo-64. The registers are those of ST's RM0368, RM0383, RM0390 and RM0090.
 *
 *   PA2, PA3                        USART2, 115,200 baud
 *   PA0, PA1, PA4, PB0, PC1, PC0    the channels, as 12-bit counts
 *   PA10                            high while a lead is off
 *   PA5, PA6                        high in any alarm, and in one of high priority
 *
 * Any read of the flash waits for an erase to end. So the vectors, every handler and the wait
 * itself are in RAM, and sampling goes on. */
#include <string.h>

#include "board.h"
#include "cortex_m.h"
#include "cycle_stopwatch.h"
#include "sample_queue.h"
#include "uart_rings.h"

#define CLOCK_HZ 16000000U
#define TICK_MS 10U

#define RCC(offset) REGISTER(0x40023800 + (offset))
#define GPIO(port, offset) REGISTER(0x40020000U + 0x400U * (port) + (offset))
#define USART(offset) REGISTER(0x40004400 + (offset))
#define TIMER(offset) REGISTER(0x40000000 + (offset))
#define ADC(offset) REGISTER(0x40012000 + (offset))
#define IWDG(offset) REGISTER(0x40003000 + (offset))
#define FLASH(offset) REGISTER(0x40023C00 + (offset))
#define UNIQUE_ID ((const void *)0x1FFF7A10)

enum { RCC_AHB1ENR = 0x30, RCC_APB1ENR = 0x40, RCC_APB2ENR = 0x44 };
enum { GPIO_MODER = 0x00, GPIO_PUPDR = 0x0C, GPIO_IDR = 0x10, GPIO_BSRR = 0x18, GPIO_AFRL = 0x20 };
enum { USART_SR = 0x00, USART_DR = 0x04, USART_BRR = 0x08, USART_CR1 = 0x0C };
enum { TIMER_CR1 = 0x00, TIMER_DIER = 0x0C, TIMER_SR = 0x10, TIMER_ARR = 0x2C };
enum { ADC_SR = 0x00, ADC_CR1 = 0x04, ADC_CR2 = 0x08, ADC_SMPR1 = 0x0C, ADC_SMPR2 = 0x10 };
enum { ADC_SQR1 = 0x2C, ADC_SQR3 = 0x34, ADC_DR = 0x4C };
enum { IWDG_KR = 0x00, IWDG_PR = 0x04, IWDG_RLR = 0x08 };
enum { FLASH_KEYR = 0x04, FLASH_SR = 0x0C, FLASH_CR = 0x10 };
enum { ADC_IRQ = 18, TIMER_IRQ = 28, USART_IRQ = 38 };

enum { PORT_A, PORT_B, PORT_C };
enum { OUTPUT = 1, ALTERNATE = 2, ANALOG = 3 };
enum { TX_PIN = 2, RX_PIN = 3, ALARM_PIN = 5, URGENT_PIN = 6, LEAD_OFF_PIN = 10 };

const char board_name[] = "stm32f4";
const uint32_t board_cycles_a_second = CLOCK_HZ;

static void set_mode(uint32_t port, uint32_t pin, uint32_t mode) {
    GPIO(port, GPIO_MODER) |= mode << 2 * pin;
}

/* Flash */

#define JOURNAL 0x08004000U
#define SMALL_SECTOR 0x4000U
#define LARGE_SECTOR 0x20000U
#define SLOTS_OFFSET (0x08040000U - JOURNAL)
#define FLASH_LOCK (1U << 31)

enum { FLASH_PROGRAM = 1 << 0, FLASH_ERASE = 1 << 1, FLASH_WORDS = 2 << 8, FLASH_START = 1 << 16 };
enum { FLASH_ERRORS = 0xF2, FLASH_BUSY = 1 << 16 };

static void unlock_flash(uint32_t control) {
    FLASH(FLASH_KEYR) = 0x45670123;
    FLASH(FLASH_KEYR) = 0xCDEF89AB;
    FLASH(FLASH_SR) = FLASH_ERRORS;
    FLASH(FLASH_CR) = control | FLASH_WORDS;
}

static bool lock_flash(void) {
    while (FLASH(FLASH_SR) & FLASH_BUSY) {
    }
    FLASH(FLASH_CR) = FLASH_LOCK;
    return !(FLASH(FLASH_SR) & FLASH_ERRORS);
}

static IN_RAM void run_erase(void) {
    FLASH(FLASH_CR) |= FLASH_START;
    do {
        __asm__ volatile("dsb; wfi");
    } while (FLASH(FLASH_SR) & FLASH_BUSY);
}

/* The flash's caches are off, as at a reset, so what is read back is what it holds. */
static bool erase(void *context, uint32_t offset) {
    (void)context;
    const uint32_t sector = offset < SLOTS_OFFSET ? 1 + offset / SMALL_SECTOR
                                                  : 6 + (offset - SLOTS_OFFSET) / LARGE_SECTOR;
    unlock_flash(FLASH_ERASE | sector << 3);
    run_erase();
    return lock_flash();
}

/* A word stalls the processor for 16 us, and at most 100. */
static bool program(void *context, uint32_t offset, const uint32_t *block) {
    (void)context;
    unlock_flash(FLASH_PROGRAM);
    for (uint32_t at = 0; at < ELX_FLASH_BLOCK_BYTES; at += sizeof *block) {
        REGISTER(JOURNAL + offset + at) = *block++;
        __asm__ volatile("dsb");
    }
    return lock_flash();
}

/* UART */

enum { USART_RXNE = 1 << 5, USART_TXE = 1 << 7 }; /* and in CR1, their interrupts */
enum { USART_OVERRUN = 1 << 3, USART_RUNNING = 1 << 13 | 3 << 2 | USART_RXNE };

static IN_RAM void on_usart(void) {
    const uint32_t status = USART(USART_SR);
    if (status & (USART_RXNE | USART_OVERRUN)) {
        take_received((uint8_t)USART(USART_DR));
    }
    if (status & USART_TXE && has_unsent()) {
        USART(USART_DR) = next_unsent();
    }
    USART(USART_CR1) = USART_RUNNING | (has_unsent() ? USART_TXE : 0U);
}

void board_uart_flush(void) {
    if (has_unsent()) {
        pend_interrupt(USART_IRQ);
    }
}

static void start_uart(void) {
    GPIO(PORT_A, GPIO_AFRL) |= 7U << 4 * TX_PIN | 7U << 4 * RX_PIN;
    GPIO(PORT_A, GPIO_PUPDR) |= 1U << 2 * RX_PIN; /* up, so that no cable is no noise */
    set_mode(PORT_A, TX_PIN, ALTERNATE);
    set_mode(PORT_A, RX_PIN, ALTERNATE);
    USART(USART_BRR) = (CLOCK_HZ + 115200 / 2) / 115200;
    USART(USART_CR1) = USART_RUNNING;
    enable_interrupt(USART_IRQ);
}

/* ADC */

enum { ADC_ON = 1 << 0, ADC_EACH = 1 << 10, ADC_START = 1 << 30 };
enum { ADC_INTERRUPT = 1 << 5, ADC_SCAN = 1 << 8 };

static const struct {
    uint8_t channel, port, pin;
} inputs[] = {{0, PORT_A, 0}, {1, PORT_A, 1},  {4, PORT_A, 4},
              {8, PORT_B, 0}, {11, PORT_C, 1}, {10, PORT_C, 0}};

_Static_assert(SENSOR_CHANNELS <= sizeof inputs / sizeof *inputs, "add pins for more channels");

static float frame[SENSOR_CHANNELS];
static uint32_t converted;

static IN_RAM void on_sample_timer(void) {
    TIMER(TIMER_SR) = 0;
    if (converted > 0) { /* The last scan overran, which stops the converter until it is told. */
        ADC(ADC_SR) = 0;
        converted = 0;
        sample_queue_miss(1);
    }
    ADC(ADC_CR2) = ADC_ON | ADC_EACH | ADC_START;
}

static IN_RAM void on_conversion(void) {
    frame[converted] = (float)ADC(ADC_DR);
    if (++converted == SENSOR_CHANNELS) {
        converted = 0;
        sample_queue_put(frame, GPIO(PORT_A, GPIO_IDR) >> LEAD_OFF_PIN & 1U);
    }
}

void board_start_sampling(void) {
    uint32_t sequence = 0;
    for (uint32_t c = 0; c < SENSOR_CHANNELS; c++) {
        set_mode(inputs[c].port, inputs[c].pin, ANALOG);
        sequence |= (uint32_t)inputs[c].channel << 5 * c;
    }
    GPIO(PORT_A, GPIO_PUPDR) |= 2U << 2 * LEAD_OFF_PIN; /* down */
    ADC(ADC_SMPR1) = 0x3F; /* 480 cycles for each input: 62 us in all */
    ADC(ADC_SMPR2) = 0x3FFFFFFF;
    ADC(ADC_SQR1) = (SENSOR_CHANNELS - 1U) << 20;
    ADC(ADC_SQR3) = sequence;
    (void)ADC(ADC_DR); /* A result from before a reset of the processor alone would be stale. */
    ADC(ADC_CR1) = ADC_SCAN | ADC_INTERRUPT;
    ADC(ADC_CR2) = ADC_ON | ADC_EACH;
    TIMER(TIMER_ARR) = (uint32_t)((float)CLOCK_HZ / (float)SENSOR_RATE_HZ + 0.5F) - 1;
    TIMER(TIMER_DIER) = 1;
    TIMER(TIMER_CR1) = 1;
    enable_interrupt(ADC_IRQ);
    enable_interrupt(TIMER_IRQ);
}

/* Alarm */

void board_show_alarm(elx_priority priority) {
    const uint32_t set = (uint32_t)(priority != ELX_PRIORITY_NONE) << ALARM_PIN |
                         (uint32_t)(priority == ELX_PRIORITY_HIGH) << URGENT_PIN;
    GPIO(PORT_A, GPIO_BSRR) = ((1U << ALARM_PIN | 1U << URGENT_PIN) & ~set) << 16 | set;
}

/* Clocks */

enum { IWDG_START = 0xCCCC, IWDG_UNLOCK = 0x5555, IWDG_FEED = 0xAAAA };

static volatile uint32_t clock_ms;

static IN_RAM void on_tick(void) {
    clock_ms += TICK_MS;
}

uint32_t board_clock_ms(void) {
    return clock_ms;
}

void board_feed_watchdog(void) {
    IWDG(IWDG_KR) = IWDG_FEED;
}

void board_sleep(void) {
    __asm__ volatile("wfi");
}

static void start_vectors(void) {
    enum { SYSTICK_VECTOR = 15, FIRST_IRQ = 16 };
    static handler vectors[FIRST_IRQ + USART_IRQ + 1] __attribute__((aligned(512)));
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++) {
        vectors[i] = restart;
    }
    vectors[SYSTICK_VECTOR] = on_tick;
    vectors[FIRST_IRQ + ADC_IRQ] = on_conversion;
    vectors[FIRST_IRQ + TIMER_IRQ] = on_sample_timer;
    vectors[FIRST_IRQ + USART_IRQ] = on_usart;
    __asm__ volatile("dsb" ::: "memory");
    VECTOR_TABLE = (uintptr_t)vectors;
    __asm__ volatile("dsb; isb");
}

void board_start(elx_flash *flash, uint8_t seed[ELX_DEVICE_SEED_BYTES]) {
    RCC(RCC_AHB1ENR) |= 1U << PORT_A | 1U << PORT_B | 1U << PORT_C;
    RCC(RCC_APB1ENR) |= 1U << 17 | 1U << 0; /* USART2 and TIM2 */
    RCC(RCC_APB2ENR) |= 1U << 8;            /* ADC1 */
    start_vectors();
    /* 12 s on the nominal 32 kHz, and 8 on the fastest part: longer than two erases. */
    IWDG(IWDG_KR) = IWDG_START;
    IWDG(IWDG_KR) = IWDG_UNLOCK;
    IWDG(IWDG_PR) = 6; /* divides by 256 */
    IWDG(IWDG_RLR) = 1500;
    set_mode(PORT_A, ALARM_PIN, OUTPUT);
    set_mode(PORT_A, URGENT_PIN, OUTPUT);
    start_uart();
    start_cycle_count();
    start_systick(CLOCK_HZ / 1000 * TICK_MS);
    memcpy(seed, UNIQUE_ID, 12);
    *flash = (elx_flash){.base = (const uint8_t *)JOURNAL,
                         .sector_bytes = LARGE_SECTOR,
                         .slot_sectors = 1,
                         .erase = erase,
                         .program = program,
                         .journal_sector_bytes = SMALL_SECTOR,
                         .slots_offset = SLOTS_OFFSET};
}
