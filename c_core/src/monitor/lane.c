/* The way of a frame along one lane. */
#include "monitor/lane.h"

#include "base/maths.h"

static uint64_t back_from(uint64_t position, uint64_t age) {
    return position > age ? position - age : 0;
}

static uint64_t input_sample(const elx_lane *lane, uint64_t inner) {
    return lane->first_sample + elx_conditioner_input_index(lane->conditioner, inner);
}

uint64_t elx_lane_sample(const elx_lane *lane, uint64_t age) {
    return input_sample(lane, back_from(lane->inner_frames, age + 1));
}

static void begin_spell(elx_lane *lane, elx_spell spell) {
    if (lane->raw.state == ELX_SIGNAL_LEAD_OFF) {
        lane->off_from = lane->raw.since;
        lane->off_to = spell.since;
    }
    lane->raw = spell;
}

static void follow_input(elx_lane *lane, elx_signal_state signal, uint64_t now, uint32_t age) {
    lane->signal = signal;
    if (signal != ELX_SIGNAL_OK) {
        lane->good_frames = 0;
        if (signal != lane->raw.state) {
            begin_spell(lane, (elx_spell){back_from(now, age), signal});
        }
    } else if (lane->raw.state != ELX_SIGNAL_OK && ++lane->good_frames >= lane->recovery_frames) {
        begin_spell(lane, (elx_spell){now + 1 - lane->good_frames, ELX_SIGNAL_OK});
    }
}

void elx_lane_miss(elx_lane *lane, elx_signal_state cause, uint64_t now) {
    lane->gap_cause = cause;
    follow_input(lane, cause, now, 0);
}

void elx_lane_check(elx_lane *lane, const float *frame, uint64_t now) {
    uint32_t age;
    const elx_signal_state signal =
        elx_signal_check_push(&lane->check, frame + lane->plan.first_channel, &age);
    if (signal == ELX_SIGNAL_GAP) {
        lane->gap_cause = signal;
    }
    follow_input(lane, signal, now, age);
}

/* Puts the events that the stages appended onto the input's axis. */
static void translate(const elx_lane *lane, elx_outbox *outbox) {
    for (uint32_t i = 0; i < outbox->count; i++) {
        elx_event *event = &outbox->events[i];
        event->sample = input_sample(lane, event->sample);
        if (event->type != ELX_EVENT_BEAT) {
            const uint64_t end = input_sample(lane, event->end);
            event->end = end > event->sample ? end : event->sample + 1;
        }
        if (event->type == ELX_EVENT_ANOMALY) {
            const uint64_t peak = input_sample(lane, event->peak);
            event->peak = peak < event->end ? peak : event->end - 1;
        }
    }
}

elx_verdict elx_lane_push(elx_lane *lane, const float *conditioned, elx_outbox *outbox) {
    const elx_lane_plan *plan = &lane->plan;
    const elx_signal_state signal = isnan(conditioned[0]) ? lane->gap_cause : lane->signal;
    elx_verdict verdict = plan->kinds[0]->push(lane->stages[0], conditioned, signal, outbox);
    if (verdict.signal != lane->judged.state) {
        const uint64_t since = back_from(lane->inner_frames, verdict.signal_age);
        lane->judged = (elx_spell){input_sample(lane, since), verdict.signal};
    }
    for (uint32_t i = 1; i < plan->stage_count; i++) {
        const elx_signal_state known = signal == ELX_SIGNAL_OK ? verdict.signal : signal;
        const elx_verdict more = plan->kinds[i]->push(lane->stages[i], conditioned, known, outbox);
        lane->states_work = more.work;
        verdict.alarm = isnan(verdict.alarm) ? more.alarm : elx_maxf(more.alarm, verdict.alarm);
    }
    lane->inner_frames++;
    translate(lane, outbox);
    return verdict;
}

bool elx_lane_flush(elx_lane *lane, elx_outbox *outbox) {
    bool has_more = false;
    for (uint32_t i = 0; i < lane->plan.stage_count; i++) {
        has_more |= lane->plan.kinds[i]->flush(lane->stages[i], outbox);
    }
    translate(lane, outbox);
    return has_more;
}
