/* Tells from the raw samples whether the signal is flat, clipped or missing. */
#ifndef ELX_SIGNAL_CHECK_H
#define ELX_SIGNAL_CHECK_H

#include "edgelex/event.h"
#include "edgelex/model.h"

typedef struct {
    float last, low, high; /* the extremes relax towards the signal */
    float rest;            /* where the signal usually is, until it is held */
    uint32_t held;         /* frames for which `last` has been the value; 0 before the first */
} elx_channel_check;

typedef struct {
    elx_channel_check *channels;
    uint32_t channel_count;
    uint32_t flat_frames, clipped_frames; /* UINT32_MAX for never */
    float relax;
    float rest_share; /* of the range: an extreme this close to the rest is a baseline, no rail */
} elx_signal_check;

/* `channels` is zeroed memory for the stream's channels. */
void elx_signal_check_init(elx_signal_check *check, elx_channel_check *channels,
                           const elx_stream *stream, float rate_hz);

/* Returns GAP if any value is missing, FLAT if every channel is, CLIPPED if every channel is
 * clipped or flat, else OK. `age` gets the frames since that began. Work: one step a channel. */
elx_signal_state elx_signal_check_push(elx_signal_check *check, const float *frame, uint32_t *age);

#endif
