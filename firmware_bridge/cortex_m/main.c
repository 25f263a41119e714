/* The reference firmware: samples from the queue, bytes from the line, and the clock, all handed
 * to one elx_device. */
#include "board.h"
#include "sample_queue.h"
#include "startup.h"

#ifdef BUILT_IN_MODEL
#include "built_in_model.h"
#endif

/* What elx_device_size() adds to the monitor's RAM on a 32-bit part, with a little to spare. */
#define DEVICE_BYTES 1696U
#define STACK_CHECK_MS 250U

static uint64_t memory[(MONITOR_BYTES + DEVICE_BYTES) / sizeof(uint64_t)];

static void send(void *context, const uint8_t *bytes, size_t count) {
    (void)context;
    board_uart_write(bytes, count);
}

static __attribute__((noinline)) elx_device *start_device(void) {
    elx_device_config config = {
        .send = send,
        .name = board_name,
        .rate_hz = (float)SENSOR_RATE_HZ,
        .channels = SENSOR_CHANNELS,
        .monitor_bytes = MONITOR_BYTES,
        .work_limit = (uint32_t)(WORK_LIMIT),
        .cycle_limit = (uint32_t)((float)board_cycles_a_second / (float)SENSOR_RATE_HZ),
    };
#ifdef DEVICE_KEY
    static const uint8_t key[] = {
#include "device_key.inc"
    };
    config.key = key;
    config.key_bytes = sizeof key;
#endif
#ifdef BUILT_IN_MODEL
    config.built_in = (const uint8_t *)edgelex_model;
    config.built_in_bytes = sizeof edgelex_model;
#endif
    board_start(&config.flash, config.seed);
    return elx_device_init(memory, sizeof memory, &config);
}

__attribute__((weak)) void board_show_alarm(elx_priority priority) {
    (void)priority;
}

static void show_alarm(const elx_device *device) {
    static elx_priority shown;
    if (elx_device_priority(device) != shown) {
        shown = elx_device_priority(device);
        board_show_alarm(shown);
    }
}

/* Bounded, so that the line is still served when a model cannot keep up with the sensor. */
static bool monitor_samples(elx_device *device) {
    queued_frame frame;
    uint32_t count = 0;
    for (; count < SAMPLE_QUEUE_FRAMES && sample_queue_take(&frame); count++) {
        if (frame.dropped_before) {
            elx_device_skip(device, frame.dropped_before);
        }
        board_stopwatch_start();
        elx_device_sample(device, frame.values, frame.lead_off);
        elx_device_note_cycles(device, board_stopwatch_cycles());
        show_alarm(device);
        board_uart_flush();
    }
    return count > 0;
}

static bool serve_line(elx_device *device) {
    uint8_t bytes[32];
    size_t count = board_uart_read(bytes, sizeof bytes);
    elx_device_receive(device, bytes, count);
    return count > 0;
}

int main(void) {
    elx_device *device = start_device();
    if (!device) {
        return 1;
    }
#if QUIET_S
    static uint64_t reports[QUIET_BYTES / sizeof(uint64_t)];
    if (elx_device_quieten(device, reports, sizeof reports, QUIET_S) != ELX_OK) {
        return 1;
    }
#endif
    board_start_sampling();
    for (uint32_t stack_checked_ms = 0;;) {
        bool busy = monitor_samples(device);
        busy |= serve_line(device);
        uint32_t now_ms = board_clock_ms();
        elx_device_tick(device, now_ms);
        board_uart_flush();
        if (now_ms - stack_checked_ms >= STACK_CHECK_MS) {
            elx_device_note_stack(device, stack_peak_bytes());
            stack_checked_ms = now_ms;
        }
        board_feed_watchdog();
        if (!busy) {
            board_sleep();
        }
    }
}
