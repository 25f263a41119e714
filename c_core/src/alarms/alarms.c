#include "alarms/alarms.h"

#include "base/maths.h"

/* However slow the signal, a wait lasts this many frames: one lost or stray sample is no change. */
#define LEAST_WAIT_FRAMES 3.0F
#define MOST_WAIT_FRAMES 4e9F
/* An alarm has come back soon if it has within this time. So many returns count. */
enum { SOON_S = 300, MOST_RETURNS = 4 };

static uint32_t frames_in(const elx_alarms *alarms, uint32_t seconds) {
    const float frames = (float)seconds * alarms->rate_hz;
    return seconds ? (uint32_t)elx_clampf(frames, LEAST_WAIT_FRAMES, MOST_WAIT_FRAMES) : 0;
}

void elx_alarms_init(elx_alarms *alarms, float rate_hz, uint32_t possible) {
    alarms->rate_hz = rate_hz;
    alarms->absent = ~possible;
}

/* Starts the wait for a change. Returns false if it had begun already. */
static bool begin_wait(elx_alarms *alarms, elx_condition condition, uint32_t needed) {
    if (alarms->pending & ELX_BIT(condition)) {
        return false;
    }
    alarms->pending |= ELX_BIT(condition);
    alarms->of[condition].frames = 0;
    alarms->of[condition].needed = needed;
    return true;
}

/* The caller has yet to be told of its last change, so what its event will say must stand. */
static bool is_unreported(const elx_alarms *alarms, elx_condition condition) {
    return (alarms->active ^ alarms->reported) & ELX_BIT(condition);
}

void elx_alarms_hold(elx_alarms *alarms, elx_condition condition, elx_cause cause) {
    const uint32_t bit = ELX_BIT(condition);
    elx_alarm *alarm = &alarms->of[condition];
    if (alarms->disabled & bit) {
        elx_alarms_deny(alarms, condition, cause.since, 0);
        return;
    }
    alarms->holding |= bit;
    alarms->absent &= ~bit;
    if (alarms->active & bit) {
        alarms->pending &= ~bit;
        alarm->channels |= (uint16_t)cause.channels;
    } else if (!is_unreported(alarms, condition)) {
        const uint32_t wait_s = elx_condition_describe(condition)->raise_s;
        /* Under 1 Hz a sample counts as a second, or one lost sample would be a poor signal. */
        if (begin_wait(alarms, condition, elx_max_u32(frames_in(alarms, wait_s), wait_s))) {
            alarm->began = cause.since > alarm->ended ? cause.since : alarm->ended;
        }
        alarm->reasons = cause.reasons;
        alarm->channels = (uint16_t)cause.channels;
    }
}

void elx_alarms_deny(elx_alarms *alarms, elx_condition condition, uint64_t ended,
                     uint32_t patience) {
    const uint32_t bit = ELX_BIT(condition);
    elx_alarm *alarm = &alarms->of[condition];
    alarms->holding &= ~bit;
    alarms->absent |= bit;
    if (!(alarms->active & bit)) {
        alarms->pending &= ~bit;
        return;
    }
    const elx_condition_rule *rule = elx_condition_describe(condition);
    const uint32_t wait =
        frames_in(alarms, rule->clear_s * (rule->lingers ? 1U + alarm->returns : 1));
    if (begin_wait(alarms, condition, elx_max_u32(wait, patience))) {
        alarm->ended = ended > alarm->began ? ended : alarm->began;
    }
}

void elx_alarms_doubt(elx_alarms *alarms, elx_condition condition) {
    alarms->holding &= ~ELX_BIT(condition);
    alarms->absent &= ~ELX_BIT(condition) | alarms->disabled;
}

void elx_alarms_disable(elx_alarms *alarms, uint32_t conditions, uint64_t now) {
    alarms->disabled = conditions;
    for (uint32_t c = 0; conditions >> c; c++) {
        if (conditions & ELX_BIT(c)) {
            elx_alarms_deny(alarms, c, now, 0);
        }
    }
}

void elx_alarms_hasten(elx_alarms *alarms, elx_condition condition) {
    if (!elx_alarms_is_active(alarms, condition)) {
        alarms->of[condition].needed = 0;
    }
}

static uint32_t outranked_by(uint32_t conditions) {
    uint32_t outranked = 0;
    for (; conditions; conditions &= conditions - 1) {
        outranked |= elx_condition_describe(elx_lowest_bit(conditions))->outranks;
    }
    return outranked;
}

/* The pending conditions whose wait is over, and which are free to change. */
static uint32_t due(const elx_alarms *alarms) {
    uint32_t over = 0;
    for (uint32_t left = alarms->pending; left; left &= left - 1) {
        const uint32_t c = elx_lowest_bit(left);
        over |= (uint32_t)(alarms->of[c].frames >= alarms->of[c].needed) << c;
    }
    return over & ~(alarms->active ^ alarms->reported);
}

static void raise_alarms(elx_alarms *alarms, uint32_t ready) {
    ready &= alarms->holding & ~alarms->active;
    if (ready) {
        ready &= ~outranked_by(alarms->active | ready);
        alarms->active |= ready;
        alarms->pending &= ~ready;
    }
    for (uint32_t c = 0; ready >> c; c++) {
        elx_alarm *alarm = &alarms->of[c];
        if (ready & ELX_BIT(c)) {
            const bool is_soon =
                alarm->ended && alarm->began - alarm->ended < frames_in(alarms, SOON_S);
            alarm->returns = is_soon ? (uint8_t)elx_min_u32(alarm->returns + 1U, MOST_RETURNS) : 0;
        }
    }
}

void elx_alarms_raise_due(elx_alarms *alarms) {
    raise_alarms(alarms, due(alarms));
}

/* Doubt winds a wait back, so that scraps of evidence in a long noise never add up. */
static void count_frame(elx_alarms *alarms) {
    const uint32_t against =
        (alarms->holding & ~alarms->active) | (alarms->absent & alarms->active);
    for (uint32_t left = alarms->pending; left; left &= left - 1) {
        const uint32_t c = elx_lowest_bit(left);
        elx_alarm *alarm = &alarms->of[c];
        if (against & ELX_BIT(c)) {
            alarm->frames += alarm->frames < alarm->needed;
        } else if (alarm->frames > 0) {
            alarm->frames--;
        } else {
            alarms->pending &= ~ELX_BIT(c);
        }
    }
}

void elx_alarms_tick(elx_alarms *alarms, uint64_t now) {
    count_frame(alarms);
    const uint32_t ready = due(alarms);
    uint32_t over = ready & alarms->active & alarms->absent;
    raise_alarms(alarms, ready);
    const uint32_t yielding = outranked_by(alarms->active & ~over) & alarms->active;
    for (uint32_t c = 0; yielding >> c; c++) {
        if (yielding & ~alarms->pending & alarms->reported & ELX_BIT(c)) {
            alarms->of[c].ended = now > alarms->of[c].began ? now : alarms->of[c].began;
        }
    }
    over |= yielding & alarms->reported;
    alarms->active &= ~over;
    alarms->pending &= ~over;
}

elx_event elx_alarms_event(const elx_alarms *alarms, elx_condition condition, bool active) {
    const elx_alarm *alarm = &alarms->of[condition];
    return (elx_event){.type = ELX_EVENT_ALARM,
                       .sample = active ? alarm->began : alarm->ended,
                       .reasons = alarm->reasons,
                       .channels = alarm->channels,
                       .condition = (uint8_t)condition,
                       .active = active};
}

void elx_alarms_report(elx_alarms *alarms, elx_outbox *outbox, uint32_t most) {
    most = elx_min_u32(most, outbox->capacity - outbox->count);
    for (; most > 0 && alarms->active != alarms->reported; most--) {
        const uint32_t raised = alarms->active & ~alarms->reported;
        const uint32_t changed = raised ? raised : alarms->reported & ~alarms->active;
        const uint32_t condition = elx_lowest_bit(changed);
        outbox->events[outbox->count++] = elx_alarms_event(alarms, condition, raised != 0);
        alarms->reported ^= ELX_BIT(condition);
    }
}

void elx_alarms_forget(elx_alarms *alarms) {
    alarms->active = alarms->reported = alarms->pending = 0;
}

void elx_alarms_resume(elx_alarms *alarms, const elx_event *raised, uint64_t now) {
    const uint32_t bit = ELX_BIT(raised->condition);
    /* A stream that is counted afresh has no earlier sample to name. */
    alarms->of[raised->condition] =
        (elx_alarm){.began = raised->sample < now ? raised->sample : now,
                    .reasons = raised->reasons,
                    .channels = raised->channels};
    alarms->active |= bit;
    alarms->reported |= bit;
    alarms->pending &= ~bit;
    if (alarms->absent & bit) {
        elx_alarms_deny(alarms, raised->condition, now, 0);
    }
}

elx_priority elx_highest_priority(uint32_t conditions) {
    uint32_t highest = ELX_PRIORITY_NONE;
    for (uint32_t c = 0; conditions >> c; c++) {
        if (conditions & ELX_BIT(c)) {
            highest = elx_max_u32(highest, elx_condition_describe(c)->priority);
        }
    }
    return highest;
}
