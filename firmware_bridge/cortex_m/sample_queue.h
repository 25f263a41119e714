/* Carries frames from the ADC's interrupt to the main loop, which may be erasing flash or
 * checking a model. One producer and one consumer, so it needs no lock. */
#ifndef SAMPLE_QUEUE_H
#define SAMPLE_QUEUE_H

#include "edgelex/base.h"

/* A power of two. At 360 Hz this is 355 ms: three sector erases of a slow flash. */
#define SAMPLE_QUEUE_FRAMES 128U

typedef struct {
    float values[SENSOR_CHANNELS];
    uint32_t dropped_before : 31; /* frames that found the queue full, just before this one */
    uint32_t lead_off : 1;
} queued_frame;

void sample_queue_put(const float *values, bool lead_off);
bool sample_queue_take(queued_frame *frame);

#endif
