/* The long-range forecast of one channel towards one limit. The way from the channel's usual peak
 * to the limit is cut into equal parts by marks, and the times at which its peaks pass them give
 * their speed. So it needs no time scale: a climb may take seconds or months. */
#ifndef ELX_FORECAST_CLIMB_H
#define ELX_FORECAST_CLIMB_H

#include "alarms/limits.h"

enum { ELX_MARKS = 10 }; /* the last is the limit */

/* For a lower limit, values are negated. Times are sample numbers that wrap. */
typedef struct {
    float limit;
    float trained; /* the highest value in training, or minus infinity */
    float usual;   /* the first mark counts from here */
    float peak;    /* of the window in hand */
    float highest; /* since the warning began */
    uint32_t passed[ELX_MARKS];
    uint32_t window_left;
    uint32_t patience; /* samples for which the warning still holds, or 0 */
    uint8_t mark;      /* the highest that is passed */
    bool is_watched, is_new;
} elx_climb;

typedef struct {
    elx_climb *climbs; /* two a channel, the upper first */
    uint32_t channels;
    uint32_t window; /* samples in which a cycle surely shows its peak */
} elx_climbs;

#define ELX_CLIMB_WORK 8U

/* `memory` is zeroed. `spans` has each channel's lowest and highest value in training, or is NULL.
 */
void elx_climbs_init(elx_climbs *climbs, elx_climb *memory, uint32_t channels, const float *spans,
                     uint32_t reach);

/* Gives the evidence on limit_expected from the frame that is sample `now`, which is NULL if it is
 * missing. Work: ELX_CLIMB_WORK for each limit. */
void elx_climbs_watch(elx_climbs *climbs, const elx_limits *limits, const float *frame,
                      uint64_t now, elx_alarms *alarms);

#endif
