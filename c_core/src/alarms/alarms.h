/* The one state machine that raises and clears every condition.
 *
 * Those who watch the signal say of a condition that it holds, that it is absent, or that they
 * cannot tell. What they said stands until they say something else. An alarm changes once the
 * evidence has been against its state for the table's time. Time in doubt never clears one. */
#ifndef ELX_ALARMS_ALARMS_H
#define ELX_ALARMS_ALARMS_H

#include "edgelex/alarm.h"
#include "edgelex/event.h"

#define ELX_BIT(number) (1U << (number))

/* The most work of a frame's evidence on the limits, its tick and its report. */
#define ELX_ALARMS_WORK (2U * ELX_CONDITION_COUNT + ELX_MAX_CHANNELS)

typedef struct {
    uint64_t since; /* an input sample */
    uint32_t reasons;
    uint32_t channels;
} elx_cause;

typedef struct {
    uint64_t began, ended;
    uint32_t frames; /* for which the evidence has been against the state */
    uint32_t needed; /* so many change it */
    uint32_t reasons;
    uint16_t channels;
    uint8_t returns; /* in a row, each soon after the last one's end */
} elx_alarm;

/* Each mask has a bit a condition. */
typedef struct {
    elx_alarm of[ELX_CONDITION_COUNT];
    uint32_t holding, absent; /* the evidence; in neither, it is in doubt */
    uint32_t pending;         /* the evidence has begun to be against the state */
    uint32_t active;
    uint32_t reported; /* `active` as the caller has been told it */
    uint32_t disabled;
    float rate_hz;
} elx_alarms;

/* `alarms` is zeroed memory. The conditions outside `possible` are absent for good. */
void elx_alarms_init(elx_alarms *alarms, float rate_hz, uint32_t possible);

/* From sample `now` on, these conditions and no others count as absent whatever the evidence. */
void elx_alarms_disable(elx_alarms *alarms, uint32_t conditions, uint64_t now);

/* Whether a state means that there is no signal at all. */
static inline bool elx_is_lost(elx_signal_state state) {
    return state == ELX_SIGNAL_FLAT || state == ELX_SIGNAL_LEAD_OFF || state == ELX_SIGNAL_GAP ||
           state == ELX_SIGNAL_DISCONNECTED;
}

/* The reason that stands for a signal state other than OK. */
static inline uint32_t elx_reason_of(elx_signal_state state) {
    return (uint32_t)ELX_REASON_FLAT << (state - ELX_SIGNAL_FLAT);
}

void elx_alarms_hold(elx_alarms *alarms, elx_condition condition, elx_cause cause);

/* It has been absent since the sample `ended`. Clearing waits for the table's time, or for
 * `patience` frames if that is longer. */
void elx_alarms_deny(elx_alarms *alarms, elx_condition condition, uint64_t ended,
                     uint32_t patience);

void elx_alarms_doubt(elx_alarms *alarms, elx_condition condition);

/* Waives the wait of a condition that holds, for when no more frames may come to count it. */
void elx_alarms_hasten(elx_alarms *alarms, elx_condition condition);

static inline bool elx_alarms_is_active(const elx_alarms *alarms, elx_condition condition) {
    return alarms->active & ELX_BIT(condition);
}

/* Whether a tick or a report could do anything. */
static inline bool elx_alarms_is_busy(const elx_alarms *alarms) {
    return alarms->pending | (alarms->active ^ alarms->reported);
}

/* Moves time on by a frame, which is the sample `now`, and raises and clears what is due. */
void elx_alarms_tick(elx_alarms *alarms, uint64_t now);

/* Raises what is due without moving time, and clears nothing. */
void elx_alarms_raise_due(elx_alarms *alarms);

/* Appends at most `most` of the changes that the caller has not been told, raisings first. The
 * rest wait, and their alarms change no further until they have been reported. */
void elx_alarms_report(elx_alarms *alarms, elx_outbox *outbox, uint32_t most);

/* The event that gave a condition the state `active`. */
elx_event elx_alarms_event(const elx_alarms *alarms, elx_condition condition, bool active);

static inline bool elx_is_raising(const elx_event *event) {
    return event->type == ELX_EVENT_ALARM && event->active &&
           event->condition < ELX_CONDITION_COUNT;
}

/* Makes every alarm inactive, without a report. */
void elx_alarms_forget(elx_alarms *alarms);

/* Makes an alarm active and reported, from the event that raised it. */
void elx_alarms_resume(elx_alarms *alarms, const elx_event *raised, uint64_t now);

/* The highest priority among the conditions of a mask. */
elx_priority elx_highest_priority(uint32_t conditions);

#endif
