/* Carries frames from the ADC's interrupt to the main loop, which may be erasing flash or
 * checking a model. One producer and one consumer, so it needs no lock. */
#ifndef SAMPLE_QUEUE_H
#define SAMPLE_QUEUE_H

#include "edgelex/base.h"

/* A power of two. At 360 Hz this is 355 ms: three sector erases of a slow flash. */
#ifndef SAMPLE_QUEUE_FRAMES
#define SAMPLE_QUEUE_FRAMES 128U
#endif

typedef struct {
    float values[SENSOR_CHANNELS];
    uint32_t dropped_before : 31; /* frames that were lost just before this one */
    uint32_t lead_off : 1;
} queued_frame;

void sample_queue_put(const float *values, bool lead_off);

/* For frames that the interrupt came too late for. They are reported as a gap before the next. */
void sample_queue_miss(uint32_t count);

bool sample_queue_take(queued_frame *frame);

#endif
