/* The limits in force, and the watch on each channel's raw value. */
#ifndef ELX_ALARMS_LIMITS_H
#define ELX_ALARMS_LIMITS_H

#include "alarms/alarms.h"

typedef struct {
    float above[ELX_MAX_CHANNELS], below[ELX_MAX_CHANNELS];
    uint32_t has_above, has_below; /* a bit a channel */
    uint32_t disabled;             /* a bit a condition */
    float fast_bpm, slow_bpm;
    float pause_s; /* 0 leaves it to the model's heart */
    float sensitivity;
} elx_limits;

elx_limits elx_default_limits(void);

/* False, and no change, for a limit that is out of range on a stream of so many channels. */
bool elx_limits_set(elx_limits *limits, elx_limit limit, uint32_t channels);

/* Gives the evidence on above_limit and below_limit from the frame that is sample `now`, which is
 * NULL if it is missing. Work: two steps a channel. */
void elx_limits_watch(const elx_limits *limits, const float *frame, uint64_t now,
                      elx_alarms *alarms);

#endif
