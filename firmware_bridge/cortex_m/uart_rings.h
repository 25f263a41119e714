/* board_uart_read() and board_uart_write() for a UART that interrupts at each byte. Include it in
 * the board's file. Each ring has one writer and one reader, and a length that is a power of two.
 */
#ifndef UART_RINGS_H
#define UART_RINGS_H

#include "board.h"

#ifndef UART_SEND_BYTES
#define UART_SEND_BYTES 1024
#endif

/* A handler that runs from RAM must have these within it. */
#define RING_FUNCTION static inline __attribute__((always_inline))

static volatile uint8_t received[512], to_send[UART_SEND_BYTES];
static volatile uint32_t received_in, received_out, to_send_in, to_send_out;

RING_FUNCTION void take_received(uint8_t byte) {
    if (received_in - received_out < sizeof received) {
        received[received_in++ % sizeof received] = byte;
    }
}

RING_FUNCTION bool has_unsent(void) {
    return to_send_out != to_send_in;
}

RING_FUNCTION uint8_t next_unsent(void) {
    return to_send[to_send_out++ % sizeof to_send];
}

size_t board_uart_read(uint8_t *bytes, size_t capacity) {
    size_t count = 0;
    for (; count < capacity && received_out != received_in; received_out++) {
        bytes[count++] = received[received_out % sizeof received];
    }
    return count;
}

void board_uart_write(const uint8_t *bytes, size_t count) {
    uint32_t in = to_send_in;
    if (count <= sizeof to_send - (in - to_send_out)) {
        for (size_t i = 0; i < count; i++) {
            to_send[in++ % sizeof to_send] = bytes[i];
        }
        to_send_in = in;
    }
}

#endif
