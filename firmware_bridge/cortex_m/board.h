/* All that the firmware needs from a board. A port is one file that defines these functions and
 * the interrupt vectors, and the two lines of memory.ld. */
#ifndef BOARD_H
#define BOARD_H

#include "edgelex/device.h"

extern const char board_name[];

/* Starts the clock, the UART and the watchdog, and describes the flash that holds the slots. */
void board_start(elx_flash *flash, uint8_t seed[ELX_DEVICE_SEED_BYTES]);

/* From now on, an interrupt reads the ADC SENSOR_RATE_HZ times a second, and hands each frame of
 * SENSOR_CHANNELS values to sample_queue_put(). */
void board_start_sampling(void);

/* Takes up to `capacity` of the bytes that have arrived, and returns how many. */
size_t board_uart_read(uint8_t *bytes, size_t capacity);

/* Queues all of `bytes` or, with no room, none. board_uart_flush() starts them on their way. */
void board_uart_write(const uint8_t *bytes, size_t count);
void board_uart_flush(void);

uint32_t board_clock_ms(void);

/* The processor's cycles since board_stopwatch_start(), and in one second. */
void board_stopwatch_start(void);
uint32_t board_stopwatch_cycles(void);
extern const uint32_t board_cycles_a_second;

/* Drives the alarm's pin. It is called when the priority changes. A board may leave it out. */
void board_show_alarm(elx_priority priority);

void board_feed_watchdog(void);

/* Sleeps until an interrupt, which comes at least every 10 ms. */
void board_sleep(void);

#endif
