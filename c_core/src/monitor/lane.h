/* A lane takes some of a frame's channels through a signal check, a conditioner and its stages.
 * Most monitors are one lane. A patient with several signals has one for each lead and pulse wave,
 * so that a fault in one leaves the others whole. */
#ifndef ELX_MONITOR_LANE_H
#define ELX_MONITOR_LANE_H

#include "base/arena.h"
#include "edgelex/conditioner.h"
#include "monitor/stages.h"
#include "signal/check.h"

#define ELX_MAX_LANES 4

/* A signal state, and the input sample at which it began. */
typedef struct {
    uint64_t since;
    elx_signal_state state;
} elx_spell;

/* Everything that follows from a model and the input's rate. */
typedef struct {
    elx_model model; /* as the lane's stages see it */
    uint32_t first_channel;
    elx_conditioner_config conditioner;
    const elx_profile *kinds[ELX_MAX_STAGES];
    uint32_t stage_count;
} elx_lane_plan;

typedef struct {
    elx_lane_plan plan;
    elx_signal_check check;
    elx_conditioner *conditioner;
    void *stages[ELX_MAX_STAGES];
    uint64_t first_sample;
    uint64_t inner_frames;      /* conditioned so far */
    elx_signal_state signal;    /* of the latest input frame */
    elx_spell raw;              /* that, held through brief recoveries */
    uint64_t off_from, off_to;  /* the last spell of lead_off that is over */
    elx_spell judged;           /* the profile's verdict */
    uint32_t good_frames;       /* in a row, while `raw` is still bad */
    uint32_t profile_work;      /* the most that the first stage does at a conditioned frame */
    uint32_t states_work;       /* what the second did at the latest */
    uint32_t recovery_frames;   /* that many end a bad spell */
    elx_signal_state gap_cause; /* of the latest missing frame */
} elx_lane;

/* The number of a model's lanes, or 0 if its section LANE is unsound. */
uint32_t elx_lane_count(const elx_model *model);

/* False if the lane cannot be built. A `rate_hz` of 0 stands for the model's. */
bool elx_lane_draw(elx_lane_plan *plan, const elx_model *model, uint32_t index, float rate_hz);

/* Takes the lane's parts from the arena, and sets `lane` up unless it is NULL. False if a stage
 * refuses the model. */
bool elx_lane_build(elx_lane *lane, const elx_lane_plan *plan, uint64_t first_sample,
                    elx_arena *arena);

/* A bit for each of the monitor's channels that the lane takes. */
static inline uint32_t elx_lane_channels(const elx_lane *lane) {
    return ((1U << lane->plan.model.stream.channels) - 1) << lane->plan.first_channel;
}

/* Checks the lane's part of the frame that is sample `now`. */
void elx_lane_check(elx_lane *lane, const float *frame, uint64_t now);

/* Notes that the frames from sample `now` on are missing, for this reason. */
void elx_lane_miss(elx_lane *lane, elx_signal_state cause, uint64_t now);

/* Whether the latest frame was missing. */
static inline bool elx_lane_is_missing(const elx_lane *lane) {
    return lane->signal != ELX_SIGNAL_OK && lane->signal != ELX_SIGNAL_FLAT &&
           lane->signal != ELX_SIGNAL_CLIPPED;
}

/* Runs the stages on one conditioned frame. Their events are put on the input's axis. The verdict's
 * work is the first stage's alone. */
elx_verdict elx_lane_push(elx_lane *lane, const float *conditioned, elx_outbox *outbox);

/* Likewise for a stage's flush. Returns true if there is more. */
bool elx_lane_flush(elx_lane *lane, elx_outbox *outbox);

/* The input sample that lies `age` conditioned frames before the latest. */
uint64_t elx_lane_sample(const elx_lane *lane, uint64_t age);

/* Whether a lead was off at this sample, which is a second or two old at most. A loose lead comes
 * and goes, and what it shows in between is no heart. */
static inline bool elx_lane_was_off(const elx_lane *lane, uint64_t sample) {
    return (lane->raw.state == ELX_SIGNAL_LEAD_OFF && sample >= lane->raw.since) ||
           (sample >= lane->off_from && sample < lane->off_to);
}

/* A fault of the input explains whatever the profile makes of it, so it comes first. */
static inline elx_spell elx_lane_state(const elx_lane *lane) {
    if (lane->raw.state != ELX_SIGNAL_OK) {
        return lane->raw;
    }
    const uint64_t since = lane->judged.since;
    return (elx_spell){lane->raw.since > since ? lane->raw.since : since, lane->judged.state};
}

#endif
