#include "sample_queue.h"

#include <stdatomic.h>

#include "startup.h"

static queued_frame frames[SAMPLE_QUEUE_FRAMES];
static volatile uint32_t put_count, taken_count;
static uint32_t dropped;

IN_RAM void sample_queue_miss(uint32_t count) {
    dropped += count;
}

IN_RAM void sample_queue_put(const float *values, bool lead_off) {
    if (put_count - taken_count == SAMPLE_QUEUE_FRAMES) {
        dropped++;
        return;
    }
    queued_frame *frame = &frames[put_count % SAMPLE_QUEUE_FRAMES];
    for (uint32_t c = 0; c < SENSOR_CHANNELS; c++) { /* volatile, or this would call memcpy() */
        frame->values[c] = ((const volatile float *)values)[c];
    }
    frame->dropped_before = dropped & INT32_MAX;
    frame->lead_off = lead_off;
    dropped = 0;
    atomic_signal_fence(memory_order_release);
    put_count++;
}

bool sample_queue_take(queued_frame *frame) {
    if (put_count == taken_count) {
        return false;
    }
    atomic_signal_fence(memory_order_acquire);
    *frame = frames[taken_count % SAMPLE_QUEUE_FRAMES];
    atomic_signal_fence(memory_order_release);
    taken_count++;
    return true;
}
